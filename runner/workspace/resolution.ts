// The result of resolving a URL, and what to tell the user when there is none.
import { dirname } from "node:path";
import type { ComponentDecl } from "../manifest/index.ts";
import type { LoadFailure } from "../routing/index.ts";
import { type Diagnostic, displayPath, errorAt, type Location, nearest, portablePath } from "../source/index.ts";
import type { Package } from "./build/package.ts";
import { isFuchsiaBuiltin } from "./builtins.ts";
import type { Candidate, Finding, FoundBy } from "./manifest-finder.ts";
import type { Settings } from "./settings.ts";

/** A manifest that loaded. */
export interface Manifest {
  readonly path: string;
  /** Its URL as a root: `builtin:NAME`, or a `file:` URL. */
  readonly url: string;
  readonly decl: ComponentDecl;
  readonly warnings: readonly Diagnostic[];
  /** Those that were merged in without being included. */
  readonly shards?: readonly string[];
}

export interface ResolveFailure extends LoadFailure {
  readonly ok: false;
  readonly reason: "not-found" | "ambiguous" | "bad-mapping" | "invalid" | "contains-itself";
  /** The manifest, if one was found. */
  readonly path?: string;
}

export interface Resolved {
  readonly ok: true;
  readonly manifest: Manifest;
  readonly foundBy?: FoundBy;
  /** Those of the build that the URL led to. */
  readonly packages?: readonly Package[];
}

export type Resolution = Resolved | ResolveFailure;

export function foundBy(rule: FoundBy, resolution: Resolution, packages: readonly Package[] = []): Resolution {
  return resolution.ok ? { ok: true, manifest: resolution.manifest, foundBy: rule, packages } : resolution;
}

export function failure(reason: ResolveFailure["reason"], ...diagnostics: Diagnostic[]): ResolveFailure {
  return {
    ok: false,
    reason,
    outcome: reason === "not-found" || reason === "ambiguous" ? "unresolved" : "error",
    diagnostics,
  };
}

export function unresolved(
  url: string,
  origin: Location,
  finding: Exclude<Finding, { type: "found" }>,
  { configPath, settings }: { configPath: string; settings: Settings },
): ResolveFailure {
  const config = displayPath(configPath);
  const remedy = (path: string | undefined): string => {
    const target = path === undefined ? "path/to/manifest.cml" : portablePath(dirname(configPath), path);
    return `in ${config}, write urls: { ${JSON.stringify(url)}: ${JSON.stringify(target)} }`;
  };
  if (finding.type === "ambiguous") {
    const { candidates } = finding;
    const names = candidates.map(({ packages }) => packages[0]?.name);
    const byPackage = names.every(Boolean) && new Set(names).size === names.length;
    const describe = ({ path, packages: [holder] }: Candidate): string =>
      displayPath(path) + (holder ? ` in the package ${holder.label}` : "");
    const message = `"${url}" could be any of ${candidates.map(describe).join(", ")}`;
    const help = `choose one: ${byPackage ? `pass --package ${names[0]}, or ` : ""}${remedy(candidates[0]?.path)}`;
    return failure("ambiguous", errorAt(origin, "ambiguous-url", message, help));
  }
  if (isFuchsiaBuiltin(url)) {
    const message = `realm-runner does not simulate "${url}": of the components built into Fuchsia's component manager, it has only elf_runner.cm`;
    return failure("not-found", errorAt(origin, "unresolved-url", message, `to stand in for it, ${remedy(undefined)}`));
  }
  const near = finding.near === undefined ? undefined : displayPath(finding.near);
  const guess = finding.isMissingFromPackage
    ? `add its component${near ? `, perhaps that of ${near},` : ""} to the package's "deps"; or, for this tool alone, `
    : near
      ? `did you mean ${near}? If so, `
      : "";
  const message = `no manifest was found for "${url}": ${finding.reason}`;
  const nearKey = nearest(
    url,
    [...settings.urls.keys()].filter((key) => !key.startsWith("/")),
  );
  const aside = nearKey === undefined ? "" : `\n"urls" has "${nearKey}", but a key must match the URL exactly`;
  return failure("not-found", errorAt(origin, "unresolved-url", message, guess + remedy(finding.near) + aside));
}
