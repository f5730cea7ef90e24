import type { Command } from "commander";
import { registerCheck } from "./check.ts";
import { registerFidl } from "./fidl.ts";
import { registerFormat } from "./format.ts";
import { registerInclude } from "./include.ts";
import { registerLaunch } from "./launch.ts";
import { registerRoutes } from "./routes.ts";
import { registerRun } from "./run.ts";

/**
 * Every command, in the order of `--help`. A command's file is loaded on each start, so it imports
 * the layers that do its work only inside its action.
 */
export const COMMANDS: readonly ((realm: Command) => void)[] = [
  registerRun,
  registerLaunch,
  registerCheck,
  registerInclude,
  registerFormat,
  registerRoutes,
  registerFidl,
];
