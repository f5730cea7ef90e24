import { describe, expect, test } from "vitest";
import { abbreviateRights } from "../../runner/manifest/index.ts";
import {
  environmentOf,
  hasMonikerPrefix,
  isolatedStoragePath,
  monikerInScope,
  monikerPath,
  parseMoniker,
  statusOf,
  visibleInstances,
} from "../../runner/routing/index.ts";
import { child, program, realmOf } from "./realm.ts";

describe("monikers", () => {
  test.for([
    [".", "."],
    ["/", "."],
    ["./", "."],
    ["/a/b", "a/b"],
    ["./a/c:d", "a/c:d"],
  ])("%s means %s", ([text, normal]) => {
    expect(parseMoniker(text)).toBe(normal);
  });
  test.for(["", "//a", "/./a", "../a", ".a", "a/", "a:b:c", "a b", "x".repeat(256)])("%j is no moniker", (text) => {
    expect(parseMoniker(text)).toBeUndefined();
  });
  test("a prefix is compared by whole segments", () => {
    expect(["a/b", "a", "ab", "."].map((moniker) => hasMonikerPrefix(moniker, "a"))).toEqual([
      true,
      true,
      false,
      false,
    ]);
    expect(monikerPath("a/c:d")).toEqual([{ name: "a" }, { name: "d", collection: "c" }]);
  });
});

describe("availability", () => {
  const offers = ["required", "optional", "transitional", "same_as_target"];
  const through = (use: string, offer: string, top: object) =>
    realmOf({
      root: {
        program,
        children: [child("a")],
        capabilities: [{ protocol: "P" }],
        offer: [{ protocol: "P", to: "#a", ...top }],
      },
      a: { children: [child("b")], offer: [{ protocol: "P", from: "parent", to: "#b", availability: offer }] },
      b: { use: [{ protocol: "P", availability: use }] },
    });
  test.for([
    ["required", "ok error error ok", "error error error error"],
    ["optional", "ok ok error ok", "error void error void"],
    ["transitional", "ok ok ok ok", "error void void void"],
  ])("a %s use gives, hop by hop, %s before a provider and %s before void", ([use, provided, voided]) => {
    const outcomes = (top: object) => offers.map((offer) => through(use, offer, top).row("a/b", "P").outcome).join(" ");
    expect(outcomes({ from: "self" })).toBe(provided);
    expect(outcomes({ from: "void", availability: "optional" })).toBe(voided);
  });
  test("a broken transitional route is an error that does not fail the audit", () => {
    const realm = realmOf({
      root: { children: [child("a")] },
      a: { use: [{ protocol: "P", availability: "transitional" }] },
    });
    expect([realm.row("a", "P").outcome, realm.ok]).toEqual(["error", true]);
  });
});

describe("directories", () => {
  const directory = (use: object, offer: object) =>
    realmOf({
      root: { children: [child("a"), child("b")], offer: [{ directory: "d", from: "#b", to: "#a", ...offer }] },
      a: { use: [{ directory: "d", path: "/d", ...use }] },
      b: {
        program,
        capabilities: [{ directory: "d", path: "/out", rights: ["rw*"] }],
        expose: [{ directory: "d", from: "self", subdir: "one" }],
      },
    }).use("a", "d");
  test("subdirectories join from the provider to the user, who gets the rights that it asked for", () => {
    const route = directory({ rights: ["r*"], subdir: "three/four" }, { subdir: "two" });
    expect(route).toMatchObject({ source: { subdir: "one/two/three/four", capability: { path: "/out" } } });
    expect(abbreviateRights(route.source.rights)).toEqual(["r*"]);
  });
  test("w* cannot read, and too few rights close with ACCESS_DENIED", () => {
    const { error } = directory({ rights: ["r*"] }, { rights: ["w*"] });
    expect([error.type, statusOf(error), error.brokenAt.moniker]).toEqual(["rights-exceeded", "ACCESS_DENIED", "."]);
  });
  test("subdirectories that join to more than a path may be are refused", () => {
    const subdir = Array(10).fill("x".repeat(99)).join("/");
    const level = (name: string) => ({
      children: [child(name)],
      offer: [{ directory: "d", from: "parent", to: `#${name}`, subdir }],
    });
    const realm = realmOf({
      root: level("a"),
      a: level("b"),
      b: level("c"),
      c: level("d"),
      d: level("e"),
      e: { use: [{ directory: "d", path: "/d", rights: ["r*"] }] },
    });
    expect(realm.row("a/b/c/d/e", "d").message).toContain("4095");
  });
  test("the package directory cannot be written", () => {
    const pkg = (rights: string) =>
      realmOf({ root: { use: [{ directory: "pkg", from: "framework", path: "/p", rights: [rights] }] } }).row(
        ".",
        "pkg",
      );
    expect([pkg("rx*").outcome, pkg("rw*").outcome]).toEqual(["ok", "error"]);
  });
});

describe("the framework", () => {
  test("a capability is scoped to the component that took it from the framework", () => {
    const name = "fuchsia.component.Realm";
    const realm = realmOf({
      root: { children: [child("a")], offer: [{ protocol: name, from: "framework", to: "#a" }] },
      a: { use: [{ protocol: name }] },
    });
    expect(realm.use("a", name).source).toMatchObject({ type: "framework", name, instance: { moniker: "." } });
  });
  test("it has only its own capabilities, each of one kind", () => {
    const realm = realmOf({ root: { use: [{ protocol: ["fuchsia.component.Relm", "pkg"], from: "framework" }] } });
    expect(realm.row(".", "fuchsia.component.Relm").message).toContain('did you mean "fuchsia.component.Realm"?');
    expect(realm.row(".", "pkg").outcome).toBe("error");
  });
});

describe("storage", () => {
  const storage = {
    storage: "data",
    from: "parent",
    backing_dir: "disk",
    subdir: "stores",
    storage_id: "static_instance_id_or_moniker",
  };
  const middle = {
    children: [child("b")],
    capabilities: [storage],
    offer: [{ storage: "data", from: "self", to: "#b" }],
    use: [{ protocol: ["fuchsia.sys2.StorageAdmin", "acme.Other"], from: "#data" }],
  };
  const realm = (from: string) =>
    realmOf({
      root: {
        program,
        children: [child("a")],
        capabilities: [{ directory: "disk", path: "/disk", rights: ["rw*"] }],
        offer: [{ directory: "disk", from, to: "#a", subdir: "part" }],
      },
      a: middle,
      b: { children: [child("c")], offer: [{ storage: "data", from: "parent", to: "#c" }] },
      c: { use: [{ storage: "data", path: "/data" }] },
    });
  test("a use gives the declarer and its backing directory, under which each user has its own", () => {
    const { use, instance } = realm("self");
    expect(use("a/b/c", "data").source).toMatchObject({
      instance: { moniker: "a" },
      backing: { type: "component", subdir: "part/stores" },
    });
    expect(isolatedStoragePath(instance("a"), instance("a/b/c"))).toBe("b:0/children/c:0/data");
  });
  test("storage that is backed from outside the realm is external", () => {
    expect(realm("parent").row("a/b/c", "data")).toMatchObject({ outcome: "external", source: "a" });
  });
  test("a storage capability is the source of its admin protocol and of no other", () => {
    const { use, row, router } = realm("self");
    const { source } = use("a", "fuchsia.sys2.StorageAdmin");
    expect(source.type).toBe("storage-admin");
    expect(router.backingDirectory(source.instance, source.capability).source.subdir).toBe("part/stores");
    expect(row("a", "acme.Other").outcome).toBe("error");
  });
});

describe("config", () => {
  const routed = (declared: object, used: object) =>
    realmOf({
      root: {
        children: [child("a")],
        capabilities: [{ config: "C", ...declared }],
        offer: [{ config: "C", from: "self", to: "#a" }],
      },
      a: { use: [{ config: "C", key: "c", ...used }] },
    }).use("a", "C");
  const text = { type: "string", max_size: 50, value: "hello" };
  test("the value comes with the route, and must have the user's type and fit its bounds", () => {
    expect(routed(text, { type: "string", max_size: 5 }).source.value).toBe("hello");
    expect(routed(text, { type: "string", max_size: 4 }).error.type).toBe("config-mismatch");
    expect(routed({ type: "uint8", value: 1 }, { type: "uint16" }).error.type).toBe("config-mismatch");
  });
});

describe("event streams", () => {
  const realm = () =>
    realmOf({
      root: {
        children: [child("a")],
        offer: [{ event_stream: ["started", "stopped"], from: "parent", to: "#a", scope: "#a" }],
      },
      a: {
        children: [child("b")],
        collections: [{ name: "pool", durability: "transient" }],
        use: [
          { event_stream: "started", scope: ["#b", "#pool"], filter: { name: "x" }, path: "/one" },
          { event_stream: "stopped", path: "/two" },
        ],
      },
      b: {},
    });
  test("the scope nearest the user wins", () => {
    expect(realm().use("a", "started").source).toMatchObject({
      type: "event-stream",
      scope: { instance: { moniker: "a" } },
      filter: { name: "x" },
    });
    expect(realm().use("a", "stopped").source.scope.instance.moniker).toBe(".");
  });
  test("only the scoped subtrees are reported, relative to the scoped child", () => {
    const { scope } = realm().use("a", "started").source;
    const reported = ["a/b", "a/b/c", "a/pool:x", "a", "a/bb", "."].map((moniker) => monikerInScope(scope, moniker));
    expect(reported).toEqual([".", "c", "pool:x", undefined, undefined, undefined]);
    expect(monikerInScope(undefined, "a/b")).toBe("a/b");
  });
});

describe("services", () => {
  const provider = { program, capabilities: [{ service: "S" }], expose: [{ service: "S", from: "self" }] };
  test("several sources make an aggregate, which succeeds without its broken members and warns of them", () => {
    const realm = realmOf({
      root: { children: [child("a"), child("b"), child("c")], offer: [{ service: "S", from: ["#b", "#c"], to: "#a" }] },
      a: { use: [{ service: "S" }] },
      b: provider,
      c: {},
    });
    expect(realm.row("a", "S")).toMatchObject({ outcome: "ok", source: "." });
    expect(realm.router.aggregateMembers(realm.use("a", "S").source).map(({ route }) => route.outcome)).toEqual([
      "ok",
      "error",
    ]);
    expect(realm.warnings).toMatchObject([
      { code: "broken-aggregate-member", message: expect.stringContaining("c.cml") },
    ]);
  });
  test("a filter matches names after renaming, hop after hop", () => {
    const renamed = { renamedInstances: [{ sourceName: "a", targetName: "x" }], sourceInstanceFilter: ["x", "b"] };
    expect([...visibleInstances(["a", "b", "c"], [renamed])]).toEqual([
      ["x", "a"],
      ["b", "b"],
    ]);
    expect([...visibleInstances(["a", "b"], [renamed, { sourceInstanceFilter: ["x"] }])]).toEqual([["x", "a"]]);
  });
});

describe("dictionaries", () => {
  test("a member of a used or exposed dictionary is routed by its keys", () => {
    const realm = realmOf({
      root: { children: [child("a")], use: [{ dictionary: "d", from: "#a", path: "/d" }] },
      a: {
        program,
        capabilities: [{ dictionary: "d" }, { protocol: "P" }],
        offer: [{ protocol: "P", from: "self", to: "self/d", as: "key" }],
        expose: [{ dictionary: "d", from: "self" }],
      },
    });
    expect(realm.router.dictionaryKeys(realm.use(".", "d").source)).toEqual(["key"]);
    expect(realm.use(".", "d", ["key"]).source.capability.name).toBe("P");
    expect(realm.router.expose(realm.instance("a"), "d", ["key"]).source.capability.name).toBe("P");
    expect(realm.use(".", "d", ["other"]).error.type).toBe("not-in-dictionary");
    expect(realm.use(".", "d", ["key", "deeper"]).error.type).toBe("wrong-kind");
  });
  test("a dictionary that a program serves ends the route, with the keys that are left", () => {
    const realm = realmOf({
      root: { children: [child("a")], use: [{ protocol: "P", from: "#a/d/inner" }] },
      a: {
        program,
        capabilities: [{ dictionary: "d", path: "/svc/router" }],
        expose: [{ dictionary: "d", from: "self" }],
      },
    });
    expect(realm.use(".", "P").source).toMatchObject({
      capability: { path: "/svc/router" },
      dictionaryPath: ["inner", "P"],
    });
  });
  test("what a dictionary's own hops demand does not carry over to its entries", () => {
    const realm = realmOf({
      root: {
        children: [child("a")],
        capabilities: [{ dictionary: "d" }],
        offer: [
          { protocol: "P", from: "void", to: "self/d", availability: "optional" },
          { dictionary: "d", from: "self", to: "#a" },
        ],
      },
      a: { use: [{ protocol: "P", from: "parent/d", availability: "optional" }] },
    });
    expect(realm.row("a", "P").outcome).toBe("void");
  });
  test("an entry that leads back to itself is an error and not a loop", () => {
    const realm = realmOf({
      root: { children: [child("a")], offer: [{ dictionary: "d", from: "#a", to: "#a", dependency: "weak" }] },
      a: {
        capabilities: [{ dictionary: "d" }],
        offer: [{ protocol: "P", from: "parent/d", to: "self/d" }],
        expose: [{ dictionary: "d", from: "self" }],
        use: [{ protocol: "P", from: "parent/d" }],
      },
    });
    expect(realm.use("a", "P").error.type).toBe("dictionary-cycle");
  });
  const doubling = (levels: number) => {
    const doubled = Array.from({ length: levels }, (_, n) => ({
      dictionary: `k${n}`,
      from: `self/d/k${n}`,
      to: "self/d",
      as: `k${n + 1}`,
      dependency: "weak",
    }));
    const offer = [
      { dictionary: "d", from: "self", to: "self/d", as: "k0", dependency: "weak" },
      { protocol: "P", from: "self", to: "self/d" },
      ...doubled,
    ];
    return realmOf({
      root: {
        program,
        capabilities: [{ dictionary: "d" }, { protocol: "P" }],
        offer,
        use: [{ protocol: "P", from: `self/d/k${levels}` }],
      },
    }).row(".", "P");
  };
  test("passing one entry twice in turn is no cycle, but a route that doubles at each level meets a limit", () => {
    expect(doubling(3).outcome).toBe("ok");
    expect(doubling(40).message).toContain("limit of 10,000 dictionary lookups");
  });
});

describe("environments", () => {
  const resolver = {
    program,
    capabilities: [{ resolver: "r", path: "/svc/r" }],
    expose: [{ resolver: "r", from: "self" }],
  };
  const withResolver = (provider: object) =>
    realmOf(
      {
        root: {
          children: [child("a", { url: "acme://host/pkg#meta/a.cm", environment: "#env" }), child("r")],
          environments: [
            {
              name: "env",
              extends: "realm",
              __stop_timeout_ms: 70,
              resolvers: [{ resolver: "r", from: "#r", scheme: "acme" }],
            },
          ],
          use: [{ protocol: "fuchsia.component.Binder", from: "#a" }],
        },
        a: {
          children: [child("b", { environment: "#inner" })],
          environments: [{ name: "inner", extends: "realm" }],
          expose: [{ protocol: "fuchsia.component.Binder", from: "framework" }],
        },
        b: {},
        r: provider,
      },
      { closed: true },
    );
  test("a resolver is chosen by scheme, which a relative URL takes from above", () => {
    const { router, instance, ok } = withResolver(resolver);
    expect(ok).toBe(true);
    expect(router.resolver(instance("a/b")).source.instance.moniker).toBe("r");
    expect(router.resolver(instance("r")).source).toMatchObject({
      type: "above-root",
      via: "environment",
      name: "fuchsia-pkg",
    });
  });
  test("a broken resolver fails its child and every route through it, at the hop that lacks it", () => {
    const { row } = withResolver({});
    expect(row("a", "acme://host/pkg#meta/a.cm", "child")).toMatchObject({
      type: "resolver",
      outcome: "error",
      brokenAt: "r",
    });
    expect(row(".", "fuchsia.component.Binder")).toMatchObject({ outcome: "error", brokenAt: "r" });
  });
  test("a child whose resolver comes through itself is an error and not a loop", () => {
    const realm = realmOf({
      root: {
        children: [child("m")],
        offer: [
          { dictionary: "d", from: "#m", to: "#m", dependency: "weak" },
          { resolver: "r", from: "self/e/d", to: "#m" },
          { dictionary: "d", from: "#m", to: "self/e", dependency: "weak" },
        ],
        capabilities: [{ dictionary: "e" }],
      },
      m: {
        children: [child("a", { url: "acme://host/pkg#meta/a.cm", environment: "#env" })],
        environments: [
          { name: "env", extends: "realm", resolvers: [{ resolver: "r", from: "parent", scheme: "acme" }] },
        ],
        expose: [{ dictionary: "d", from: "#a" }],
      },
      a: {},
    });
    expect(realm.row("m/a", "acme://host/pkg#meta/a.cm", "child").message).toContain(
      "the route to its resolver passes through it",
    );
  });
  test("the stop timeout is inherited, and a component never runs in an environment that it declares", () => {
    const { instance } = withResolver(resolver);
    expect([".", "a", "a/b", "r"].map((moniker) => environmentOf(instance(moniker)).stopTimeoutMs)).toEqual([
      5000, 70, 70, 5000,
    ]);
  });
});

describe("above the root", () => {
  const root = {
    program: { runner: "gtest_runner" },
    children: [child("a", { url: "acme://host/pkg#meta/a.cm" })],
    use: [
      { protocol: ["Listed", "Weak", "Unknown"] },
      { protocol: "Log", from: "parent/diagnostics" },
      { protocol: "Trace", from: "debug" },
      { directory: "disk", path: "/disk", rights: ["rw*"] },
      { config: "Size", key: "size", type: "uint64" },
    ],
  };
  const parent = [
    { protocol: "Listed" },
    { protocol: "Weak", availability: "optional" },
    { dictionary: "diagnostics" },
    { directory: "disk", host: "." },
    { config: "Size", value: 3 },
  ];
  const outcomes = (closed: boolean) =>
    Object.fromEntries(
      realmOf({ root, a: {} }, { parent, closed }).routes.map((row) => [
        row.type === "resolver" ? row.type : row.name,
        row.source ?? row.outcome,
      ]),
    );
  const listed = { Listed: "parent", Weak: "error", Log: "parent", disk: "error", Size: "parent" };
  test("the parent list is checked like any offer, and what it leaves out is external", () => {
    expect(outcomes(false)).toEqual({ ...listed, gtest_runner: "external", Unknown: "external", Trace: "external" });
  });
  test("in a closed world nothing is external", () => {
    expect(outcomes(true)).toEqual({
      ...listed,
      gtest_runner: "error",
      Unknown: "error",
      Trace: "error",
      resolver: "error",
    });
  });
  test("the source says what was asked of the system", () => {
    const realm = realmOf({ root, a: {} }, { parent });
    expect(realm.use(".", "Log").source).toMatchObject({
      kind: "protocol",
      dictionaryPath: ["diagnostics"],
      name: "Log",
      entry: { name: "diagnostics" },
    });
    expect(realm.use(".", "Size").source.value).toBe(3n);
  });
});

describe("warnings", () => {
  test("an offer to a collection is audited as far as the collection, and a broken one only warns", () => {
    const realm = realmOf({
      root: {
        children: [child("a")],
        collections: [{ name: "pool", durability: "transient" }],
        offer: [{ protocol: ["Bad", "Good"], from: "#a", to: "#pool" }],
      },
      a: { program, capabilities: [{ protocol: "Good" }], expose: [{ protocol: "Good", from: "self" }] },
    });
    expect(realm.collectionOffers).toMatchObject([
      { moniker: "pool:", name: "Bad", outcome: "error", brokenAt: "a" },
      { name: "Good", source: "a" },
    ]);
    expect([realm.ok, realm.warnings.map(({ code }) => code)]).toEqual([true, ["broken-offer"]]);
  });
  test("an offer that nobody takes and a provider with no program each warn once", () => {
    const realm = realmOf({
      root: { children: [child("a"), child("b", { url: "#meta/a.cm" })] },
      a: {
        children: [child("c")],
        capabilities: [{ protocol: "P" }],
        offer: [
          { protocol: "P", from: "self", to: "#c" },
          { protocol: "Spare", from: "parent", to: "#c" },
          { protocol: "Any", from: "parent", to: "all" },
        ],
      },
      c: { use: [{ protocol: "P" }] },
    });
    expect([realm.ok, realm.warnings.map(({ code }) => code).sort()]).toEqual([true, ["no-program", "unused-offer"]]);
  });
});
