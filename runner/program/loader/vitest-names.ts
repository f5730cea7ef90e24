// What the plugin and the loader agree on. It imports nothing, so that the plugin need not load the loader.

/** The name of the global symbol under which the plugin's set-up file leaves a `VitestLink`. */
export const LINK = "realm-runner.vitest";
/**
 * Added to a file's path, it asks the plugin for a module whose default export is the file's `ModuleFunction`. It is no
 * query, since vitest 3 would then mix the script's coverage with that of the same file as a test imports it.
 */
export const SCRIPT_SUFFIX = ".realm-runner.js";
