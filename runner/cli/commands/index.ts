import type { Command } from "commander";
import { registerCall } from "./call.ts";
import { registerCapability } from "./capability.ts";
import { registerCheck } from "./check.ts";
import { registerCompletion } from "./completion.ts";
import { registerDebug } from "./debug.ts";
import { registerDoctor } from "./doctor.ts";
import { registerFidl } from "./fidl.ts";
import { registerFormat } from "./format.ts";
import { registerGraph } from "./graph.ts";
import { registerInclude } from "./include.ts";
import { registerInit } from "./init.ts";
import { registerInspect } from "./inspect.ts";
import { registerLaunch } from "./launch.ts";
import { registerLifecycle } from "./lifecycle.ts";
import { registerLimbo } from "./limbo.ts";
import { registerList } from "./list.ts";
import { registerLog } from "./log.ts";
import { registerLsp } from "./lsp.ts";
import { registerMerge } from "./merge.ts";
import { registerPs } from "./ps.ts";
import { registerRoute } from "./route.ts";
import { registerRoutes } from "./routes.ts";
import { registerRun } from "./run.ts";
import { registerShow } from "./show.ts";
import { registerStorage } from "./storage.ts";
import { registerStub } from "./stub.ts";
import { registerSymbolize } from "./symbolize.ts";
import { registerTest } from "./test.ts";
import { registerWorkspace } from "./workspace.ts";

/**
 * Every command, in the order of `--help`. A command's file is loaded on each start, so it imports
 * the layers that do its work only inside its action.
 */
export const COMMANDS: readonly ((realm: Command) => void)[] = [
  registerInit,
  registerStub,
  registerRun,
  registerLaunch,
  registerTest,
  registerWorkspace,
  registerCheck,
  registerInclude,
  registerMerge,
  registerFormat,
  registerRoutes,
  registerPs,
  registerList,
  registerShow,
  registerDoctor,
  registerRoute,
  registerCapability,
  registerGraph,
  registerLifecycle,
  registerLog,
  registerInspect,
  registerCall,
  registerStorage,
  registerDebug,
  registerLimbo,
  registerSymbolize,
  registerFidl,
  registerLsp,
  registerCompletion,
];
