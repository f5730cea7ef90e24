import type { Context, MethodError, ProxyOf } from "realm-runner";
import { type CreateChildArgs, Realm } from "realm-runner/fidl/fuchsia.component";
import { type Child, StartupMode } from "realm-runner/fidl/fuchsia.component.decl";
import type { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import type { LaunchOptions } from "realm-runner/testing";
import { actAs, mocked } from "../io/support.ts";
import { ECHOING, type Files, program, runs, servesEcho } from "../support/realm.ts";

export const EAGER = { startup: StartupMode.EAGER };
export const POOL = { name: "pool", durability: "transient", allowed_offers: "static_and_dynamic" };

export const fromFramework = (...names: string[]) => ({
  protocol: names.map((name) => `fuchsia.${name}`),
  from: "framework",
});

/** Launches a realm whose root has these sections and uses `Realm`. The test acts as the root, which can make an Echo `server`. */
export async function actAsRoot(root: Record<string, object[]>, files: Files = {}, options?: LaunchOptions) {
  const all = {
    "root.cml": mocked({ ...root, use: [fromFramework("component.Realm"), ...(root.use ?? [])] }),
    "server.cml": runs("server.ts", servesEcho),
    "server.ts": program(ECHOING),
    ...files,
  };
  const { realm, ctx } = await actAs(all, options, ".");
  return { realm, ctx, ...childrenOf(ctx) };
}

export function refOf(segment: string) {
  const [name = "", collection = null] = segment.split(":").reverse();
  return { name, collection };
}

/** The `Realm` protocol, with children named as in a moniker. */
export function childrenOf(ctx: Context) {
  const manager = ctx.connect(Realm);
  return {
    manager,
    create(segment: string, manifest: string, decl: Child = {}, args: CreateChildArgs = {}) {
      const { name, collection } = refOf(segment);
      return manager.createChild({
        collection: { name: collection ?? "" },
        decl: { name, url: `#meta/${manifest}.cm`, startup: StartupMode.LAZY, ...decl },
        args,
      });
    },
    destroy: (segment: string) => manager.destroyChild({ child: refOf(segment) }),
    async exposedBy(segment: string) {
      const { proxy, server } = ctx.endpoints(Directory);
      await manager.openExposedDir({ child: refOf(segment), exposedDir: server });
      return proxy;
    },
  };
}

/** `OK`, or the name that `errors` has for the error that the call fails with. */
export function errorOf(call: Promise<unknown>, errors: object) {
  return call.then(
    () => "OK",
    (thrown: MethodError<number>) => Object.entries(errors).find(([, code]) => code === thrown.error)?.[0] ?? thrown,
  );
}

export async function echoed(echo: ProxyOf<Echo>, value = "hi") {
  return (await echo.echoString({ value })).response;
}

export async function namesIn(files: Context["files"], path?: string) {
  return (await files.list(path)).map(({ name }) => name);
}

/** All that an iterator of Fuchsia's gives, up to its first empty batch. */
export async function drain<T>(next: () => Promise<Iterable<T>>) {
  const all: T[] = [];
  for (let batch = [...(await next())]; batch.length > 0; batch = [...(await next())]) all.push(...batch);
  return all;
}
