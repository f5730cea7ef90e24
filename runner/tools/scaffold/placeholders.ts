// A component does not start while a field of its structured config has no value.
import type { ConfigType, ConfigValue } from "../../manifest/index.ts";
import { type AboveRoot, Router } from "../../routing/index.ts";
import type { Project, StaticInstance } from "../../workspace/index.ts";
import type { ConfigText } from "./config-text.ts";

const COMMENT = "placeholder";

/** Gives a value to each field that would get none from a route, the build or the settings. Returns their names. */
export function addPlaceholders(
  config: ConfigText,
  project: Project,
  aboveRoot: AboveRoot,
  instances: readonly StaticInstance[],
): string[] {
  // Open even under a preset, so that a route which needs a `parent` entry gets as far as to name it.
  const router = new Router<StaticInstance>({ ...aboveRoot, closed: false });
  const byManifest = new Map<string, Map<string, ConfigValue>>();
  const fromParent = new Map<string, ConfigValue>();
  for (const instance of instances) {
    const decl = instance.resolve();
    if (!decl?.program) continue;
    const packaged = project.packagedConfigOf(instance, decl);
    const fields = byManifest.get(decl.file) ?? new Map<string, ConfigValue>();
    byManifest.set(decl.file, fields);
    for (const { key, type } of decl.config) {
      const use = decl.uses.find((each) => each.config?.key === key);
      const route = use && router.use(instance, use);
      const source = route && "source" in route ? route.source : undefined;
      if (source && "value" in source && source.value !== undefined) continue;
      if (use?.availability === "required") {
        // Only its route can give it a value, and one that is broken inside the realm is for the user to mend.
        if (source?.type !== "above-root" || source.dictionaryPath.length > 0) continue;
        if (!project.parent.some(({ name }) => name === source.name)) fromParent.set(source.name, zeroOf(type));
      } else if (use?.config?.default === undefined && !packaged.has(key)) fields.set(key, zeroOf(type));
    }
  }
  for (const [file, fields] of byManifest) config.addMembers(["config", config.pathTo(file)], [...fields], COMMENT);
  config.addItems(
    ["parent"],
    Array.from(fromParent, ([name, value]) => ({ config: name, value })),
    COMMENT,
  );
  return [...new Set([...byManifest.values(), fromParent].flatMap((values) => [...values.keys()]))];
}

function zeroOf({ type }: ConfigType): ConfigValue {
  if (type === "vector") return [];
  if (type === "string") return "";
  return type === "bool" ? false : 0;
}
