// The components and realms that ship in this package.
import { existsSync, readdirSync } from "node:fs";
import type { ProgramDecl } from "../manifest/index.ts";
import { didYouMean, packagePath } from "../source/index.ts";
import { parseComponentUrl } from "./component-url.ts";

const FOLDERS = ["manifests", "realms"];

/** The name in `builtin:NAME` or `fuchsia-pkg://realm-runner/builtin#meta/NAME.cm`. */
export function builtinName(url: string): string | undefined {
  const match = /^builtin:(.*)$|^fuchsia-pkg:\/\/realm-runner\/builtin#meta\/(.*)\.cm$/.exec(url);
  return match?.[1] ?? match?.[2];
}

export function builtinPath(name: string): string | undefined {
  return bundled().get(name);
}

/** Our manifest of a component that an SDK has only as a compiled package, so that its users have no file to name. */
export function prebuiltPath(url: string): string | undefined {
  return manifestIn("prebuilt", parseComponentUrl(url)?.name);
}

/** Whether it is the program of Realm Builder's server, in Fuchsia's manifest or ours. That one is built in. */
export function isRealmBuilderServer(program: ProgramDecl): boolean {
  return program.info.binary === "bin/realm_builder_server";
}

/** Whether the URL names a component that is built into Fuchsia's component manager. */
export function isFuchsiaBuiltin(url: string): boolean {
  return url.startsWith("fuchsia-builtin:");
}

/** Our manifest of such a component, if it is simulated. */
export function fuchsiaBuiltinPath(url: string): string | undefined {
  const parsed = isFuchsiaBuiltin(url) ? parseComponentUrl(url) : undefined;
  const isBareName = parsed && !parsed.host && !parsed.package && parsed.resource === `${parsed.name}.cm`;
  return manifestIn("fuchsia-builtin", isBareName ? parsed.name : undefined);
}

function manifestIn(folder: string, name: string | undefined): string | undefined {
  const path = name && packagePath("manifests", folder, `${name}.cml`);
  return path && existsSync(path) ? path : undefined;
}

export function unknownBuiltin(name: string): { message: string; help: string } {
  const names = [...bundled().keys()].sort();
  const help = [didYouMean(name, names), `the bundled ones are: ${names.join(", ")}`].filter(Boolean).join(" ");
  return { message: `there is no bundled component or realm named "${name}"`, help };
}

let paths: Map<string, string> | undefined;

function bundled(): Map<string, string> {
  // Components come last, so that a component wins over a realm with the same name.
  paths ??= new Map(
    FOLDERS.toReversed().flatMap((folder) =>
      (existsSync(packagePath(folder)) ? readdirSync(packagePath(folder)) : [])
        .filter((file) => file.endsWith(".cml") && !file.endsWith("shard.cml"))
        .map((file) => [file.slice(0, -".cml".length), packagePath(folder, file)] as const),
    ),
  );
  return paths;
}
