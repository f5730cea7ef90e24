import { type Context, close, type DirectoryChange } from "realm-runner";
import { Realm } from "realm-runner/fidl/fuchsia.component";
import { EchoService } from "realm-runner/fidl/fuchsia.examples";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import { expect, test } from "vitest";
import { actAsRoot, POOL } from "../framework/support.ts";
import { child, type Files, program, runs } from "../support/realm.ts";
import { actAs, lender, mocked, rawRealm, statusOf } from "./support.ts";

const service = "fuchsia.examples.EchoService";
const PROVIDES = { capabilities: [{ service }], expose: [{ service, from: "self" }] };

/** Serves the instances `one` and `two`, which answer with the provider's moniker and their name. */
const provider: Files = {
  "provider.cml": runs("provider.ts", PROVIDES),
  "provider.ts": program(`for (const instance of ["one", "two"]) {
    const echo = { echoString: () => ({ response: ctx.moniker + " " + instance }) };
    ctx.serveService(EchoService, { regularEcho: echo, reversedEcho: echo }, { instance });
  }`),
};
const providing = (name: string) => child("provider", { name });

async function ask(ctx: Context, instance: string) {
  using echo = ctx.connectService(EchoService, { instance }).regularEcho();
  return (await echo.echoString({ value: "" })).response;
}

async function askAll(ctx: Context) {
  return (await Promise.all((await ctx.listInstances(EchoService)).map((name) => ask(ctx, name)))).sort();
}

async function next(changes: AsyncIterator<DirectoryChange>, count: number) {
  const heard: DirectoryChange[] = [];
  while (heard.length < count) heard.push((await changes.next()).value);
  return heard;
}

const realmOf = (root: object, user: object = { use: [{ service }] }) => ({
  ...provider,
  "root.cml": root,
  "user.cml": mocked(user),
});

test("a service with one source keeps its instances' names, and a watcher hears them come and go", async () => {
  async function server(ctx: Context) {
    const echo = { echoString: () => ({ response: "" }), sendString() {} };
    const members = { regularEcho: echo, reversedEcho: echo };
    ctx.serveService(EchoService, members);
    await ctx.sleep(10n);
    ctx.serveService(EchoService, members, { instance: "late" });
    ctx.withdrawService(EchoService);
  }
  const root = { children: [child("server"), child("user")], offer: [{ service, from: "#server", to: "#user" }] };
  const { ctx } = await actAs({ ...realmOf(root), "server.cml": mocked(PROVIDES) }, { mocks: { server } });
  expect(await next(ctx.watchInstances(EchoService), 4)).toEqual([
    { type: "existing", name: "default" },
    { type: "idle", name: "" },
    { type: "added", name: "late" },
    { type: "removed", name: "default" },
  ]);
  expect(await ctx.listInstances(EchoService)).toEqual(["late"]);
  expect(await statusOf(ask(ctx, "default"))).toBe("NOT_FOUND");
  await expect(ctx.listInstances(EchoService, { name: "other" })).rejects.toThrow('does not use service "other"');
});

const aggregated = {
  ...realmOf({
    children: [providing("a"), child("nest"), child("silent"), child("user")],
    offer: [{ service, from: ["#a", "#nest", "#silent"], to: "#user" }],
  }),
  "nest.cml": { children: [providing("b")], expose: [{ service, from: "#b" }] },
  "silent.cml": {},
};

test("an aggregate starts its members, skips one that exposes nothing, and follows them as they stop and start", async () => {
  const { ctx, realm } = await actAs(aggregated);
  expect(await askAll(ctx)).toEqual(["a one", "a two", "nest/b one", "nest/b two"]);
  const changes = ctx.watchInstances(EchoService);
  await next(changes, 5);
  await realm.stop("nest/b");
  expect(await askAll(ctx)).toEqual(["a one", "a two"]);
  await realm.start("nest/b");
  expect(await askAll(ctx)).toHaveLength(4);
  expect((await next(changes, 4)).map(({ type }) => type)).toEqual(["removed", "removed", "added", "added"]);
});

test("an aggregate can be offered from the parent, self and a child, and exposed from the last two", async () => {
  const { ctx, realm } = await actAs(
    {
      ...realmOf({
        children: [providing("outer"), child("nest")],
        offer: [{ service, from: "#outer", to: "#nest" }],
        expose: [{ service, from: "#nest" }],
      }),
      "nest.cml": runs("provider.ts", {
        children: [providing("inner"), child("user")],
        capabilities: [{ service }],
        offer: [{ service, from: ["parent", "self", "#inner"], to: "#user" }],
        expose: [{ service, from: ["self", "#inner"] }],
      }),
    },
    {},
    "nest/user",
  );
  expect(await askAll(ctx)).toEqual(["nest", "nest/inner", "outer"].flatMap((each) => [`${each} one`, `${each} two`]));
  expect(await realm.directory(service).list()).toHaveLength(4);
});

test("a member with no instance hides none of its collection's others, and is heard when it publishes one", async () => {
  let publish = () => {};
  const echo = { echoString: () => ({ response: "late" }), sendString() {} };
  function late(own: Context) {
    publish = () => void own.serveService(EchoService, { regularEcho: echo, reversedEcho: echo });
    publish();
    own.withdrawService(EchoService);
  }
  const root = { collections: [POOL], use: [{ service, from: "#pool" }] };
  const { ctx, create } = await actAsRoot(root, provider, { mocks: { "pool:late": late } });
  for (const moniker of ["pool:late", "pool:x"]) await create(moniker, "provider");
  expect(await askAll(ctx)).toEqual(["pool:x one", "pool:x two"]);
  const changes = ctx.watchInstances(EchoService);
  await next(changes, 3);
  publish();
  expect(await next(changes, 1)).toMatchObject([{ type: "added" }]);
  expect(await askAll(ctx)).toEqual(["late", "pool:x one", "pool:x two"]);
});

test("an aggregate's names are 32 hex digits, which last from one listing to the next and follow the seed", async () => {
  async function namesWith(seed: number) {
    const { ctx } = await actAs(aggregated, { seed });
    const names = await ctx.listInstances(EchoService);
    expect(await ctx.listInstances(EchoService)).toEqual(names);
    return names;
  }
  const names = await namesWith(1);
  expect(names.filter((name) => /^[0-9a-f]{32}$/.test(name))).toHaveLength(4);
  expect(await namesWith(1)).toEqual(names);
  expect(await namesWith(2)).not.toEqual(names);
});

test("a collection's aggregate begins empty, and has a child's instances from its start to its destruction", async () => {
  const { ctx, realm } = await actAs(
    realmOf(
      {
        children: [child("user")],
        collections: [POOL],
        offer: [
          { service, from: "#pool", to: "#user" },
          { protocol: "fuchsia.component.Realm", from: "framework", to: "#user" },
        ],
      },
      { use: [{ service }, { protocol: "fuchsia.component.Realm" }] },
    ),
  );
  const manager = ctx.connect(Realm);
  expect(await askAll(ctx)).toEqual([]);
  const decl = { name: "x", url: "#meta/provider.cm", startup: 0 } as const;
  await manager.createChild({ collection: { name: "pool" }, decl, args: {} });
  expect(await askAll(ctx)).toEqual([]);
  await realm.start("pool:x");
  expect(await askAll(ctx)).toEqual(["pool:x one", "pool:x two"]);

  const exposed = ctx.endpoints(Directory);
  await manager.openExposedDir({ child: { name: "x", collection: "pool" }, exposedDir: exposed.server });
  expect(await ctx.filesIn(exposed.proxy).list()).toEqual([{ name: service, type: "directory" }]);
  close(exposed.proxy);
  await manager.destroyChild({ child: { name: "x", collection: "pool" } });
  expect(await askAll(ctx)).toEqual([]);
});

const rename = (sourceName: string, targetName: string) => ({ sourceName, targetName });

test.each([
  ["a filter", { a: { sourceInstanceFilter: ["two", "absent"] } }, { two: "a two" }],
  ["a rename", { a: { renamedInstances: [rename("one", "x"), rename("one", "y")] } }, { x: "a one", y: "a one" }],
  [
    "filters on two sources",
    {
      a: { sourceInstanceFilter: ["one"] },
      b: { renamedInstances: [rename("one", "x")], sourceInstanceFilter: ["x"] },
    },
    { one: "a one", x: "b one" },
  ],
  [
    "a rename to a name that its source has too",
    {
      a: { renamedInstances: [rename("two", "one")], sourceInstanceFilter: ["one"] },
      b: { sourceInstanceFilter: ["two"] },
    },
    { one: "a two", two: "b two" },
  ],
])("%s in a dynamic offer decides which instances are seen, and by what names", async (_, filters, expected) => {
  const user = lender();
  const { ctx: parent } = await actAs(
    {
      ...realmOf({
        children: [providing("a"), providing("b"), child("parent")],
        collections: [POOL],
        offer: [{ protocol: "fuchsia.component.Realm", from: "framework", to: "#parent" }],
      }),
      "parent.cml": mocked({ use: [{ protocol: "fuchsia.component.Realm" }] }),
    },
    { mocks: { "pool:user": user.program } },
    "parent",
  );
  const dynamicOffers = Object.entries(filters).map(([name, filter]) => ({
    service: { source: { child: { name, collection: null } }, sourceName: service, targetName: service, ...filter },
  }));
  const decl = { name: "user", url: "#meta/user.cm", startup: 1 } as const;
  await parent.connect(Realm).createChild({ collection: { name: "pool" }, decl, args: { dynamicOffers } });
  const ctx = await user.ctx;
  const names = Object.keys(expected);
  expect(await ctx.listInstances(EchoService)).toEqual(names);
  expect(await askAll(ctx)).toEqual(Object.values(expected));
  for (const hidden of ["one", "two"].filter((name) => !names.includes(name)))
    expect(await statusOf(ask(ctx, hidden))).toBe("NOT_FOUND");
  expect((await next(ctx.watchInstances(EchoService), names.length + 1)).map(({ name }) => name)).toEqual([
    ...names,
    "",
  ]);
  expect(await statusOf(ask(ctx, ["one", "two"].find((name) => !names.includes(name)) ?? "x"))).toBe("NOT_FOUND");
});

test("no handle is left once the members of an aggregate, or its last user, have been destroyed", async () => {
  const realm = rawRealm({
    ...provider,
    "root.cml": {
      collections: [POOL, { name: "users", durability: "transient" }],
      offer: [{ service, from: "#pool", to: "#users" }],
    },
    "user.cml": runs("user.ts", { use: [{ service }] }),
    "user.ts": program("for await (const { type } of ctx.watchInstances(EchoService)) console.log(type);"),
  });
  async function settled<T>(work: Promise<T>) {
    const result = await work;
    await realm.kernel.scheduler.idle();
    return result;
  }
  const create = (collection: string, name: string, manifest: string) =>
    settled(realm.collections.create(realm.root, { collection, name, url: `#meta/${manifest}.cm`, startup: "eager" }));
  await create("pool", "first", "provider");
  const withoutUser = realm.kernel.handleCount;
  const user = await create("users", "user", "user");
  const withUser = realm.kernel.handleCount;
  await settled(realm.lifecycle.destroy(await create("pool", "second", "provider")));
  expect(realm.kernel.handleCount).toBe(withUser);
  await settled(realm.lifecycle.destroy(user));
  expect(realm.kernel.handleCount).toBe(withoutUser);
  expect(
    realm.logs
      .records()
      .map(({ message }) => message)
      .join(" "),
  ).toBe("existing existing idle added added removed removed");
});

test("an aggregate finds a member again after it has been reloaded", async () => {
  const realm = rawRealm({
    ...aggregated,
    "user.cml": runs("user.ts", { use: [{ service }] }),
    "user.ts": program("console.log((await ctx.listInstances(EchoService)).length);"),
  });
  async function start(moniker: string) {
    await realm.lifecycle.start(await realm.resolver.find(moniker), { type: "request" });
    await realm.kernel.scheduler.idle();
  }
  await start("user");
  await realm.lifecycle.unresolve(await realm.resolver.find("nest"));
  await start("user");
  await start("nest/b");
  await start("user");
  expect(realm.logs.records().map(({ message }) => message)).toEqual(["4", "2", "4"]);
});
