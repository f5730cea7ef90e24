import type { EnvironmentDecl, Registration } from "../manifest/index.ts";
import { BUILT_IN_RUNNERS, BUILT_IN_SCHEMES } from "./above-root.ts";
import type { RoutingInstance } from "./instance.ts";
import { tablesOf } from "./tables.ts";

const DEFAULT_STOP_TIMEOUT_MS = 5000;

export type EnvironmentTable = "runners" | "resolvers" | "debug";

/** An environment in effect. The root's has no `declared`. */
export interface Environment<I> {
  readonly declared?: { readonly instance: I; readonly decl: EnvironmentDecl };
  /** The environment that this one starts from. */
  readonly base?: Environment<I>;
  readonly stopTimeoutMs: number;
}

/** What the root's environment always has. */
export const BUILT_IN: Readonly<Record<EnvironmentTable, readonly string[]>> = {
  runners: BUILT_IN_RUNNERS,
  resolvers: BUILT_IN_SCHEMES,
  debug: [],
};

const ROOT_ENVIRONMENT: Environment<never> = { stopTimeoutMs: DEFAULT_STOP_TIMEOUT_MS };

/** The one that an instance's declaration or collection names, or else its parent's. */
export function environmentOf<I extends RoutingInstance<I>>(instance: I): Environment<I> {
  return inherited(environments, instance, ROOT_ENVIRONMENT as Environment<I>, (child, outer) => {
    const { parent, collection, childDecl } = child;
    const parentDecl = parent?.resolve();
    if (!parent || !parentDecl) return outer;
    const tables = tablesOf(parentDecl);
    const name = (collection === undefined ? childDecl : tables.collections.get(collection))?.environment;
    const decl = name === undefined ? undefined : tables.environments.get(name);
    if (!decl) return outer;
    const base = decl.extends === "realm" ? outer : undefined;
    const stopTimeoutMs = decl.stopTimeoutMs ?? base?.stopTimeoutMs ?? DEFAULT_STOP_TIMEOUT_MS;
    return { declared: { instance: parent, decl }, base, stopTimeoutMs };
  });
}

/** The scheme that picks an instance's resolver. A relative URL takes that of the nearest absolute one above it. */
export function schemeOf<I extends RoutingInstance<I>>(instance: I): string {
  // The root is a file on disk, and stands for a package.
  return inherited(schemes, instance, "fuchsia-pkg", ({ url, parent }, outer) =>
    parent ? (/^([a-z][a-z0-9+.-]*):/i.exec(url)?.[1]?.toLowerCase() ?? outer) : outer,
  );
}

/** The nearest registration of a name, or else the last environment that was searched. */
export function findRegistration<I>(
  start: Environment<I>,
  table: EnvironmentTable,
  name: string,
): { environment: Environment<I>; registration?: Registration } {
  for (let environment = start; ; environment = environment.base) {
    const registration = environment.declared?.decl[table].find(({ targetName }) => targetName === name);
    if (registration || !environment.base) return { environment, registration };
  }
}

/** Every name in one table of an instance's environment. */
export function namesInEnvironment<I extends RoutingInstance<I>>(instance: I, table: EnvironmentTable): string[] {
  const names: (readonly string[])[] = [];
  for (let next: Environment<I> | undefined = environmentOf(instance); next; next = next.base) {
    names.push(next.declared?.decl[table].map(({ targetName }) => targetName) ?? BUILT_IN[table]);
  }
  return names.flat();
}

const environments = new WeakMap<object, unknown>();
const schemes = new WeakMap<object, unknown>();

/** A value that each instance derives from its parent's. It is cached and computed in a loop, since realms can be deep. */
function inherited<I extends RoutingInstance<I>, T>(
  known: WeakMap<object, unknown>,
  instance: I,
  aboveRoot: T,
  derive: (instance: I, outer: T) => T,
): T {
  const unknown: I[] = [];
  let ancestor: I | undefined = instance;
  for (; ancestor && !known.has(ancestor); ancestor = ancestor.parent) unknown.push(ancestor);
  let value = ancestor ? (known.get(ancestor) as T) : aboveRoot;
  for (const descendant of unknown.reverse()) {
    value = derive(descendant, value);
    known.set(descendant, value);
  }
  return value;
}
