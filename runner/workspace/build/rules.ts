// What Fuchsia's GN templates and Bazel rules mean. A rule that is not known by name is judged by its fields.
import { basename, dirname, join, posix, relative } from "node:path";
import type { Target, Targets } from "./targets.ts";
import { hasUnknown, isFields, isList, stringsIn, type Value } from "./values.ts";

/** A compiled manifest, `meta/NAME.cm`, that a target puts in a package. */
export interface Component {
  /** Bazel's rules have named it after the target, and after the manifest's file. */
  readonly names: readonly string[];
  /** The `.cml` file. Undefined if the build generates or computes it. */
  readonly manifest: string | undefined;
  /** The target that compiles it. */
  readonly compiler: Target;
}

/** The fields whose labels put something in a package. */
const DEPENDENCIES = [
  ...["deps", "public_deps", "data_deps", "test_components", "driver_components", "fuzzer_components"],
  ...["components", "resources", "actual", "srcs", "subpackages_to_flatten"],
];

const COMPILES_CODE = /(^|_)(executable|library|binary|source_set|test|module|driver|fidl|action|proto|macro)$/;

export function isPackage({ rule }: Target): boolean {
  return /(^|_)package(_with_single_component)?$/.test(rule);
}

export function packageNameOf(target: Target): string | undefined {
  return hasUnknown(target.fields.get("package_name")) ? undefined : (textIn(target, "package_name") ?? target.name);
}

/** Such a target seldom leads to a component, and it can lead to most of the tree. */
export function compilesCode({ rule }: Target): boolean {
  return COMPILES_CODE.test(rule);
}

export function dependenciesOf({ fields }: Target): { labels: string[]; isWhole: boolean } {
  const lists = DEPENDENCIES.map((field) => fields.get(field));
  return { labels: lists.flatMap(stringsIn), isWhole: !lists.some(hasUnknown) };
}

export function componentsOf(target: Target, targets: Targets): Component[] {
  const { rule, name, fields, language } = target;
  const stated = textIn(target, "component_name");
  if (rule === "fuchsia_structured_config_values2") {
    const names = compilersOf(target, targets).flatMap((each) => componentsOf(each, targets)[0]?.names ?? []);
    const output = textIn(target, "output_component_name");
    return [
      { names: output ? [output] : names.map((each) => `${each}_config`), manifest: undefined, compiler: target },
    ];
  }
  if (/structured_config|^cmc?_/.test(rule)) return [];
  const listed = listedComponents(target, targets);
  if (listed.length > 0) return listed;

  const compilers = compilersOf(target, targets);
  if (compilers.length > 0) {
    return compilers.flatMap((compiler) => {
      const own = ownComponent(compiler, targets);
      if (!own || language === "gn") return own ?? [];
      return {
        ...own,
        names: stated ? [stated] : textIn(compiler, "component_name") ? own.names : [name, ...own.names],
      };
    });
  }
  const isGenerated = /unittest_(component|package)$/.test(rule) && !fields.has("manifest");
  return isGenerated
    ? [{ names: [stated ?? name], manifest: undefined, compiler: target }]
    : [ownComponent(target, targets) ?? []].flat();
}

/** The targets that `cm_label`, or in Bazel `manifest`, names. */
export function compilersOf(target: Target, targets: Targets): Target[] {
  const label = textIn(target, "cm_label") ?? (target.language === "starlark" ? textIn(target, "manifest") : undefined);
  return label === undefined || label.endsWith(".cml")
    ? []
    : targets.find(label, target).filter((each) => each !== target && each.rule !== target.rule);
}

function ownComponent(target: Target, targets: Targets): Component | undefined {
  const { rule, name, fields, language } = target;
  const field = rule.endsWith("component_manifest") && fields.has("src") ? "src" : "manifest";
  const path = textIn(target, field);
  const isComputed = hasUnknown(fields.get(field)) && /component|package/.test(rule);
  if (!path?.endsWith(".cml") && !isComputed) return undefined;
  const stated = textIn(target, "component_name");
  const byFile = language === "starlark" && path ? [basename(path, ".cml")] : [];
  // A unit test's package names its component after the target, even if the package has another name.
  const byTarget = rule.endsWith("with_single_component") ? (packageNameOf(target) ?? name) : name;
  const implied = field === "src" ? byFile : [byTarget, ...byFile];
  const names = stated ? [stated] : hasUnknown(fields.get("component_name")) ? [] : implied;
  return { names, manifest: path && targets.pathOf(path, target), compiler: target };
}

/** Older trees list manifests in a package's `meta`, or for the boot file system in `sources`. */
function listedComponents(target: Target, targets: Targets): Component[] {
  const sources = target.rule === "component_manifest_resources" ? stringsIn(target.fields.get("sources")) : [];
  const pairs = [
    ...sources.map((path) => [path, basename(path).slice(0, -1)]),
    ...pairsIn(target, "meta", "path", "dest"),
  ];
  return pairs.flatMap(([path = "", dest = ""]) =>
    path.endsWith(".cml")
      ? { names: [basename(dest, ".cm")], manifest: targets.pathOf(path, target), compiler: target }
      : [],
  );
}

/** Each subpackage's label, and the name that it is given in place of its own. */
export function subpackagesOf(target: Target): { labels: [label: string, name?: string][]; isWhole: boolean } {
  const plain = target.fields.get("subpackages");
  const renamed = target.fields.get("renameable_subpackages");
  const pairs = (isList(renamed) ? renamed : []).filter(isFields).flatMap((each) => {
    const [label, name] = [each.get("package"), each.get("name")];
    return typeof label === "string" ? [[label, typeof name === "string" ? name : undefined] as [string, string?]] : [];
  });
  return {
    labels: [...stringsIn(plain).map((label): [string] => [label]), ...pairs],
    isWhole: !hasUnknown(plain) && !hasUnknown(renamed),
  };
}

/** The `max_severity` of a test package's `test_specs`, in lower case. */
export function maxLogSeverityOf({ fields }: Target): string | undefined {
  const severity = ["test_specs", "log_settings", "max_severity"].reduce<Value | undefined>(
    (scope, key) => (isFields(scope) ? scope.get(key) : undefined),
    fields,
  );
  return typeof severity === "string" ? severity.toLowerCase() : undefined;
}

/** The files that a target puts in a package: each one's path there, and on the host. */
export function resourcesOf(target: Target, targets: Targets): [inPackage: string, onHost: string][] {
  const { rule, fields, folder } = target;
  const files = (field: string, dest: (source: string, written: string) => string): [string, string][] =>
    stringsIn(fields.get(field)).map((each) => [
      dest(targets.pathOf(each, target), each),
      targets.pathOf(each, target),
    ]);
  const pairs = (field: string, source: string, base = ""): [string, string][] =>
    pairsIn(target, field, source, "dest").map(([path, dest]) => [
      posix.join(base, dest),
      targets.pathOf(path, target),
    ]);
  const dest = textIn(target, "dest") ?? textIn(target, "dest_dir") ?? stringsIn(fields.get("outputs"))[0];
  if (rule === "resource_group") return pairs("files", "source");
  if (isPackage(target)) return pairs("resources", "path", "data");
  if (dest === undefined) return [];
  if (rule === "resource") return files("sources", (source) => expandSource(dest, source, folder, targets.root));
  if (rule === "fuchsia_package_resource") return files("src", () => dest);
  if (rule === "fuchsia_package_resource_group") {
    const prefix = textIn(target, "strip_prefix") ?? "";
    const short = (path: string): string =>
      fields.get("basename_only") === true
        ? basename(path)
        : path.startsWith(prefix)
          ? path.slice(prefix.length)
          : path;
    return files("srcs", (source) => posix.join(dest, short(relative(folder, source))));
  }
  if (rule !== "resource_tree") return [];
  const top = targets.pathOf(textIn(target, "sources_root") ?? ".", target);
  return stringsIn(fields.get("sources")).map((path) => [posix.join(dest, path), join(top, path)]);
}

/** Fills in GN's `{{source_file_part}}` and the like. */
function expandSource(pattern: string, source: string, folder: string, root: string): string {
  const parts: Readonly<Record<string, string>> = {
    file_part: basename(source),
    name_part: posix.parse(source).name,
    target_relative: relative(folder, source),
    root_relative_dir: relative(root, dirname(source)),
  };
  return posix.normalize(pattern.replace(/\{\{source_(\w+)\}\}/g, (whole, part: string) => parts[part] ?? whole));
}

export function textIn({ fields }: Target, field: string): string | undefined {
  const value = fields.get(field);
  return typeof value === "string" ? value : undefined;
}

/** Two strings of each scope in a list. */
function pairsIn({ fields }: Target, field: string, first: string, second: string): [string, string][] {
  const list: Value | undefined = fields.get(field);
  return (isList(list) ? list : []).filter(isFields).flatMap((scope): [string, string][] => {
    const [a, b] = [scope.get(first), scope.get(second)];
    return typeof a === "string" && typeof b === "string" ? [[a, b]] : [];
  });
}
