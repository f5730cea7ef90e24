import type { ComponentInstance, Exit } from "../../../manager/index.ts";
import { type ConfigValue, parseJson5 } from "../../../manifest/index.ts";
import type { Realm } from "../../../realm/index.ts";
import { monikerPath, parseMoniker, ROOT_MONIKER } from "../../../routing/index.ts";
import { SourceFile, UserError } from "../../../source/index.ts";
import { settled } from "../settled.ts";
import type { ParamsOf } from "./params.ts";
import { aborted, type Context, existing, reached } from "./request.ts";

export interface Started {
  readonly moniker: string;
  readonly wasRunning: boolean;
  /** Present if its program has ended already. */
  readonly exit?: Pick<Exit, "code" | "cause" | "message">;
}

export async function start({ query }: ParamsOf<"start">, { realm }: Context): Promise<Started> {
  return startInstance(realm, await reached(realm, query));
}

export async function stop({ query }: ParamsOf<"stop">, { realm }: Context) {
  const instance = existing(realm, query);
  const wasRunning = instance.run !== undefined;
  await realm.lifecycle.stop(instance);
  return { moniker: instance.moniker, wasRunning };
}

export async function resolve({ query }: ParamsOf<"resolve">, { realm }: Context) {
  const instance = await reached(realm, query);
  await realm.resolver.resolve(instance);
  return { moniker: instance.moniker };
}

export async function reload({ query }: ParamsOf<"reload">, { realm }: Context): Promise<Started> {
  const instance = await reached(realm, query);
  const wasRunning = instance.run !== undefined;
  if (instance.collectionDecl?.durability === "single_run")
    throw new UserError(`${instance.moniker} is in a single_run collection, so stopping it would destroy it`);
  // Reread first, so that a mistake in the manifest leaves the component running.
  realm.resolver.reread(instance);
  await realm.lifecycle.unresolve(instance);
  return { ...(await startInstance(realm, instance)), wasRunning };
}

export async function create({ moniker, url, config = [] }: ParamsOf<"create">, { realm }: Context) {
  const normal = parseMoniker(moniker) ?? ROOT_MONIKER;
  const { name, collection } = monikerPath(normal).at(-1) ?? {};
  if (name === undefined || collection === undefined)
    throw new UserError(`"${moniker}" does not name a child in a collection, as "parent/collection:name" does`);
  const configOverrides = new Map(config.map(parseOverride));
  const parent = await realm.resolver.find(normal.split("/").slice(0, -1).join("/") || ROOT_MONIKER);
  const child = await realm.collections.create(parent, { collection, name, url, configOverrides });
  if (child.run) await settled(realm);
  return { moniker: child.moniker, url };
}

export async function destroy({ query }: ParamsOf<"destroy">, context: Context) {
  // Only the moniker "." ends the realm. A query that happens to match the root's URL does not.
  if (parseMoniker(query) === ROOT_MONIKER) {
    context.endRealm();
    await aborted(context.signal);
    return { moniker: ROOT_MONIKER };
  }
  const { realm } = context;
  const instance = existing(realm, query);
  const { moniker, parent, collection } = instance;
  if (!parent) throw new UserError(`"${query}" matches the root; to end the whole realm, use realm destroy .`);
  if (collection === undefined)
    throw new UserError(`${moniker} is a static child, and only one in a collection can be destroyed; use realm stop`);
  await realm.lifecycle.destroy(instance);
  return { moniker };
}

/** A program loads after its component starts, so this waits to see whether loading failed. */
async function startInstance(realm: Realm, instance: ComponentInstance): Promise<Started> {
  const before = instance.run;
  const run = await realm.lifecycle.start(instance, { type: "request" });
  const started = { moniker: instance.moniker, wasRunning: run === before };
  if (started.wasRunning) return started;
  await settled(realm);
  if (instance.run === run) return started;
  const { code, cause, message, diagnostics } = await run.ended;
  if (cause === "failed-to-start") throw new UserError(diagnostics ?? `${instance.label} cannot start: ${message}`);
  return { ...started, exit: { code, cause, message } };
}

/** `KEY=JSON`. The value is checked against its field at the start, as a parent's override is. */
function parseOverride(setting: string): [string, ConfigValue] {
  const [, key, json = ""] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
  if (key === undefined) throw new UserError(`"${setting}" is not KEY=JSON, such as verbose=true`);
  const parsed = parseJson5(new SourceFile("--config", json));
  if (!parsed.ok)
    throw new UserError(`the value of "${key}" is not JSON; a string needs its quotes, as in '${key}="text"'`);
  const { value } = parsed;
  const isScalar = (part: unknown): boolean => typeof part !== "object";
  if (isScalar(value) || (Array.isArray(value) && value.every(isScalar))) return [key, value as ConfigValue];
  throw new UserError(`the value of "${key}" must be a boolean, a number, a string or a list of them`);
}
