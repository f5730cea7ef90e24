// The router on a tree that changes, as a running realm's does.
import { expect, test } from "vitest";
import { audit, childMoniker, environmentOf, Router, shutdownOrder, subtree } from "../../runner/routing/index.ts";
import { child, program, realmOf } from "./realm.ts";

class Live {
  children = new Map();
  isReady = true;
  constructor(decl, name = "", parent = undefined, collection = undefined, dynamicOffers = undefined) {
    const moniker = parent ? childMoniker(parent.moniker, name, collection) : ".";
    const childDecl = parent?.decl.children.find((each) => each.name === name && !collection);
    Object.assign(this, { decl, name, parent, collection, dynamicOffers, moniker, childDecl, url: "#meta/x.cm" });
    parent?.children.set(`${collection}:${name}`, this);
  }
  resolve() {
    return this.isReady ? this.decl : undefined;
  }
  child(name, collection) {
    return this.children.get(`${collection}:${name}`);
  }
  childrenIn(collection) {
    return [...this.children.values()].filter((each) => each.collection === collection);
  }
}

const declOf = (manifest) => realmOf({ root: manifest }).instance(".").resolve();
const user = () => declOf({ use: [{ protocol: "P" }, { service: "S" }] });
const provider = () =>
  declOf({
    program,
    capabilities: [{ protocol: "P" }, { service: "S" }],
    expose: [
      { protocol: "P", from: "self" },
      { service: "S", from: "self" },
    ],
  });
const pool = { name: "pool", durability: "transient", allowed_offers: "static_and_dynamic" };
const route = (instance, name) =>
  new Router().use(
    instance,
    instance.decl.uses.find(({ sourceName }) => sourceName === name),
  );
const offerFrom = (kind, name, source, more = {}) => ({
  kind,
  source: { type: "child", name: source, collection: "pool" },
  sourceDictionary: [],
  sourceName: name,
  targetName: name,
  target: { type: "collection", name: "pool" },
  availability: "required",
  dependency: "strong",
  origin: { file: "root.cml", line: 1, column: 1 },
  ...more,
});

test("a dynamic child gets its collection's offers and environment, and is audited with the rest", () => {
  const environments = [{ name: "env", extends: "realm", __stop_timeout_ms: 12 }];
  const root = new Live(
    declOf({
      collections: [{ ...pool, environment: "#env" }],
      environments,
      offer: [{ protocol: "P", from: "parent", to: "#pool" }],
    }),
  );
  const member = new Live(user(), "x", root, "pool");
  expect(environmentOf(member).stopTimeoutMs).toBe(12);
  expect(audit(new Router(), subtree(root)).routes).toMatchObject([
    { moniker: "pool:x", name: "P", outcome: "external" },
    { moniker: "pool:x", name: "S", fix: '{ service: "S", from: "parent", to: "#pool" }' },
  ]);
});

test("a dynamic offer reaches a dynamic sibling, waits while that is unresolved, and breaks when it is gone", () => {
  const root = new Live(declOf({ collections: [pool] }));
  const server = new Live(provider(), "server", root, "pool");
  const client = new Live(user(), "client", root, "pool", [offerFrom("protocol", "P", "server")]);
  expect(route(client, "P").source.instance).toBe(server);
  server.isReady = false;
  expect(route(client, "P")).toMatchObject({ outcome: "unresolved", instance: { moniker: "pool:server" } });
  root.children.delete("pool:server");
  expect(route(client, "P").error.type).toBe("no-such-child");
});

test("an aggregate's members follow its collection", () => {
  const root = new Live(declOf({ collections: [pool], use: [{ service: "S", from: "#pool" }] }));
  const { source } = route(root, "S");
  const members = () =>
    new Router().aggregateMembers(source).map((each) => `${each.child.moniker} ${each.route.outcome}`);
  expect(members()).toEqual([]);
  new Live(provider(), "good", root, "pool");
  new Live(user(), "mute", root, "pool");
  expect(members()).toEqual(["pool:good ok", "pool:mute error"]);
});

test("filtered dynamic offers make an aggregate that keeps its names", () => {
  const root = new Live(declOf({ collections: [pool] }));
  for (const name of ["one", "two"]) new Live(provider(), name, root, "pool");
  const offers = ["one", "two"].map((name) => offerFrom("service", "S", name, { sourceInstanceFilter: [name] }));
  const { source } = route(new Live(user(), "client", root, "pool", offers), "S");
  expect(source).toMatchObject({ anonymized: false, filters: [] });
  expect(new Router().aggregateMembers(source).map((each) => each.route.source.filters)).toMatchObject([
    [offers[0]],
    [offers[1]],
  ]);
});

test("a route through 20,000 levels does not overflow the stack", () => {
  const level = declOf({
    program,
    children: [child("c")],
    offer: [{ protocol: "P", from: "parent", to: "#c" }],
    use: [{ protocol: "P" }],
  });
  let deepest = new Live(level);
  for (let depth = 0; depth < 20_000; depth++) deepest = new Live(level, "c", deepest);
  expect(route(deepest, "P").hops).toHaveLength(20_001);
  expect(new Router().runner(deepest).outcome).toBe("ok");
});

function orderOf(manifest, addDynamic = () => {}) {
  const root = new Live(declOf(manifest));
  for (const { name } of root.decl.children) new Live(undefined, name, root);
  addDynamic(root);
  return shutdownOrder(root, root.decl, root.children.values())
    .flatMap((group) =>
      group
        .map(({ moniker }) => moniker)
        .sort()
        .join("+"),
    )
    .join(" ");
}

const abc = ["a", "b", "c"].map((name) => child(name));
const offer = (from, to, more = {}) => ({ protocol: "P", from, to, ...more });

test.for([
  { when: "unrelated children", manifest: {}, order: "a+b+c ." },
  { when: "strong offers", manifest: { offer: [offer("#a", "#b"), offer("#b", "#c")] }, order: "c b a ." },
  { when: "a weak offer", manifest: { offer: [offer("#a", "#b", { dependency: "weak" })] }, order: "a+b+c ." },
  {
    when: "a strong use from a child",
    manifest: { use: [{ protocol: "Q", from: "#b" }], offer: [offer("#a", "#b")] },
    order: "c . b a",
  },
  {
    when: "a dictionary",
    manifest: {
      capabilities: [{ dictionary: "d" }],
      offer: [offer("#a", "self/d"), { dictionary: "d", from: "self", to: "#b" }],
    },
    order: "b+c a .",
  },
  {
    when: "storage",
    manifest: {
      capabilities: [{ storage: "s", from: "#a", backing_dir: "disk", storage_id: "static_instance_id_or_moniker" }],
      offer: [{ storage: "s", from: "self", to: "#b" }],
    },
    order: "b+c a .",
  },
  {
    when: "an environment",
    manifest: {
      children: [child("a"), child("b", { environment: "#env" })],
      environments: [{ name: "env", extends: "realm", runners: [{ runner: "vm", from: "#a" }] }],
    },
    order: "b a .",
  },
])("with $when, the realm shuts down as $order", ({ manifest, order }) => {
  expect(orderOf({ children: abc, ...manifest })).toBe(order);
});

test("a collection's members shut down after their consumers and before their providers", () => {
  const manifest = {
    children: [child("a"), child("b")],
    collections: [pool],
    offer: [offer("#a", "#pool"), { service: "S", from: "#pool", to: "#b" }],
  };
  const order = orderOf(manifest, (root) => {
    new Live(undefined, "x", root, "pool");
    new Live(undefined, "y", root, "pool", [offerFrom("protocol", "Q", "x")]);
  });
  expect(order).toBe("b pool:y pool:x a .");
});
