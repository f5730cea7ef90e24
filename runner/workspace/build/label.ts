import { basename, isAbsolute, join } from "node:path";

/** The name of a target, and the folder of the build file that declares it. */
export interface Label {
  readonly folder: string;
  readonly name: string;
}

/**
 * `//a/b:c`, `a:c`, `:c`, or `//a/b`, which means `//a/b:b`. A GN toolchain in brackets is dropped. Undefined for a
 * label in another Bazel repository.
 */
export function parseLabel(text: string, from: string, root: string): Label | undefined {
  const local = text.replace(/^@@?(?=\/\/)/, "").replace(/\(.*/s, "");
  if (local.startsWith("@")) return undefined;
  const colon = local.lastIndexOf(":");
  const folder = sourcePath(colon < 0 ? local : local.slice(0, colon), from, root);
  return { folder, name: colon < 0 ? basename(folder) : local.slice(colon + 1) };
}

/** The absolute path of a file that a build file names. In Bazel that may be a label, such as `//a:meta/b.cml`. */
export function sourcePath(text: string, from: string, root: string): string {
  if (text.startsWith("//")) return join(root, text.slice(2).replace(":", "/"), ".");
  return isAbsolute(text) ? text : join(from, text.replace(/^:/, ""), ".");
}
