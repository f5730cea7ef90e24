import type { Command } from "commander";

/**
 * Every command, in the order of `--help`. A command's file is loaded on each start, so it imports
 * the layers that do its work only inside its action.
 */
export const COMMANDS: readonly ((realm: Command) => void)[] = [];
