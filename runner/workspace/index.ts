export { builtinName } from "./builtins.ts";
export { DEBUG_SHARD, withDebugShard } from "./debug-shard.ts";
export { CONFIG_FILE_NAME } from "./find-config.ts";
export { openProject, type ProjectOptions } from "./open-project.ts";
export type { Manifest, Project } from "./project.ts";
export type { ProgramRunner, SettingsInput } from "./settings.ts";
export { MAX_INSTANCES, StaticTree } from "./static-tree.ts";
