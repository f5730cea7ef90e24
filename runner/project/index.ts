export { builtinName, builtinPath } from "./builtins.ts";
export { findConfigFile, openProject, type ProjectOptions } from "./open-project.ts";
export type { Manifest, Project, Resolution, ResolveFailure, UrlContext } from "./project.ts";
export {
  CONFIG_FILE_NAME,
  type ConfigEntry,
  type ParentEntryInput,
  type ProgramEntry,
  type ProgramRunner,
  type Settings,
  type SettingsInput,
} from "./settings.ts";
export { MAX_INSTANCES, type StaticInstance, StaticTree } from "./static-tree.ts";
