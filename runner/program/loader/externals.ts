// The modules that Node loads: its own, ours, and installed packages. Each is loaded once, and shared by every start.
import { createRequire } from "node:module";
import { expectHttp2 } from "../../host/index.ts";
import { importBuilt } from "../../source/built-code.ts";
import { fileUrlOf, packagePath } from "../../source/index.ts";
import { importer } from "./libraries.ts";
import { resolveAsNode, type Target } from "./resolve.ts";

export type Namespace = Record<string, unknown>;

const preloaded = new Map<string, Namespace>();

/** Loading these has no effect that a program could see, so it is done ahead, and a start need not wait for it. */
export async function preload({ kind, id }: Target): Promise<void> {
  expectUseOf({ kind, id });
  // `realm-runner` is imported from here, by its own name, so that every program gets the copy that is running it.
  if ((kind === "builtin" || kind === "realm-runner") && !preloaded.has(id)) preloaded.set(id, await importBuilt(id));
}

export function preloadedNamespace({ id }: Target): Namespace | undefined {
  return preloaded.get(id);
}

export async function importExternal(target: Target): Promise<Namespace> {
  await preload(target);
  return preloadedNamespace(target) ?? importer().nativeImport(urlOf(target));
}

export function requireExternal(target: Target, from: string): unknown {
  expectUseOf(target);
  if (target.kind !== "realm-runner") return createRequire(from)(target.id);
  return preloadedNamespace(target) ?? createRequire(import.meta.url)(target.id);
}

function expectUseOf({ kind, id }: Pick<Target, "kind" | "id">): void {
  if (kind === "installed" || kind === "url" || id === "node:http2") expectHttp2();
}

export function urlOf(target: Target): string {
  if (target.kind === "realm-runner") return resolveAsNode(target.id, packagePath("package.json")).href;
  if (target.kind === "own") return fileUrlOf(target.id) + target.suffix;
  return target.kind === "installed" ? fileUrlOf(target.id) : target.id;
}
