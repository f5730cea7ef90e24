import { expect, test } from "vitest";
import { applyEdits, auditFolder, child, program, realmOf } from "./realm.ts";

const server = {
  program,
  capabilities: [{ protocol: "acme.Echo" }],
  expose: [{ protocol: "acme.Echo", from: "self" }],
};
const client = { program, use: [{ protocol: "acme.Echo" }] };
const pair = (more = {}) => ({ children: [child("a"), child("b")], ...more });
const echoOffer = (more = {}) => ({ protocol: "acme.Echo", from: "#b", to: "#a", ...more });
const vm = { program, capabilities: [{ runner: "vm", path: "/svc/vm" }], expose: [{ runner: "vm", from: "self" }] };
const disk = { directory: "disk", path: "/disk", rights: ["rw*"] };

test.for([
  {
    fault: "a missing offer from a sibling",
    root: pair(),
    says: 'does not offer protocol "acme.Echo" to #a',
    fix: '{ protocol: "acme.Echo", from: "#b", to: "#a" }',
  },
  {
    fault: "a missing offer from the parent itself",
    root: pair({ program, capabilities: server.capabilities }),
    b: {},
    fix: '{ protocol: "acme.Echo", from: "self", to: "#a" }',
  },
  {
    fault: "a missing offer of what lies outside",
    root: pair(),
    b: {},
    fix: '{ protocol: "acme.Echo", from: "parent", to: "#a" }',
  },
  {
    fault: "a missing offer from the framework",
    root: pair(),
    a: { use: [{ protocol: "fuchsia.component.Realm" }] },
    fix: '{ protocol: "fuchsia.component.Realm", from: "framework", to: "#a" }',
  },
  {
    fault: "a missing offer to an optional use",
    root: pair(),
    a: { use: [{ protocol: "acme.Echo", availability: "optional" }] },
    b: { ...server, expose: [{ ...server.expose[0], availability: "optional" }] },
  },
  {
    fault: "a missing offer that would close a cycle",
    root: pair({ offer: [{ protocol: "acme.Back", from: "#a", to: "#b" }] }),
    fix: '{ protocol: "acme.Echo", from: "#b", to: "#a", dependency: "weak" }',
  },
  {
    fault: "a typo in the offer",
    root: pair({ offer: [echoOffer({ protocol: "acme.Ecko" })] }),
    says: 'the similar name "acme.Ecko"',
    fix: '{ protocol: "acme.Echo", from: "#b", to: "#a" }',
  },
  {
    fault: "a typo in the use",
    root: pair({ offer: [echoOffer()] }),
    a: { use: [{ protocol: "acme.Ecko" }] },
    says: 'the similar name "acme.Echo"',
  },
  {
    fault: "an offer under another name",
    root: pair({ offer: [echoOffer({ as: "other.Name" })] }),
    says: 'renames that to "other.Name"',
  },
  {
    fault: "a missing expose",
    root: pair({ offer: [echoOffer()] }),
    b: { ...server, expose: [] },
    says: "b.cml) does not expose",
    fix: '{ protocol: "acme.Echo", from: "self" }',
  },
  { fault: "a missing expose and declaration", root: pair({ offer: [echoOffer()] }), b: { program } },
  {
    fault: "an expose to the framework",
    root: pair({ offer: [echoOffer()] }),
    b: { ...server, expose: [{ ...server.expose[0], to: "framework" }] },
    says: "only to the framework",
  },
  { fault: "a weak hop", root: pair({ offer: [echoOffer({ availability: "optional" })] }), says: "is only optional" },
  {
    fault: "a required use of void",
    root: pair({ offer: [echoOffer({ from: "void", availability: "optional" })] }),
    says: "is from void",
  },
  {
    fault: "a use of the wrong kind",
    root: pair({ offer: [echoOffer()] }),
    a: { use: [{ service: "acme.Echo" }] },
    says: "asked for as a service",
    fix: '{ protocol: "acme.Echo" }',
  },
  {
    fault: "a missing dictionary entry",
    root: pair({ capabilities: [{ dictionary: "d" }], offer: [{ dictionary: "d", from: "self", to: "#a" }] }),
    a: { use: [{ protocol: "acme.Echo", from: "parent/d" }] },
    fix: '{ protocol: "acme.Echo", from: "#b", to: "self/d" }',
  },
  {
    fault: "too few rights",
    root: pair({
      program,
      capabilities: [disk],
      offer: [{ directory: "disk", from: "self", to: "#a", rights: ["r*"], subdir: "x" }],
    }),
    a: { use: [{ ...disk, rights: ["w*"] }] },
    says: "without write_bytes",
    fix: '{ directory: "disk", from: "self", to: "#a", rights: [ "rw*" ], subdir: "x" }',
  },
  {
    fault: "config of another type",
    root: pair({
      capabilities: [{ config: "C", type: "string", max_size: 9, value: "x" }],
      offer: [{ config: "C", from: "self", to: "#a" }],
    }),
    a: { use: [{ config: "C", key: "c", type: "bool" }] },
  },
  {
    fault: "an unregistered runner",
    root: pair(),
    a: { program: { runner: "vm" } },
    b: vm,
    closed: true,
    says: 'has no runner "vm"',
  },
  {
    fault: "an environment that is not assigned",
    root: pair({ environments: [{ name: "env", extends: "realm", runners: [{ runner: "vm", from: "#b" }] }] }),
    a: { program: { runner: "vm" } },
    b: vm,
    closed: true,
    fix: '{ name: "a", url: "#meta/a.cm", environment: "#env" }',
  },
  {
    fault: "a runner that the assigned environment lacks",
    root: {
      children: [child("a", { environment: "#env" }), child("b")],
      environments: [{ name: "env", extends: "realm" }],
    },
    a: { program: { runner: "vm" } },
    b: vm,
    closed: true,
  },
  {
    fault: "a typo in the runner's name",
    root: pair(),
    a: { program: { runner: "elff", binary: "bin/a" } },
    closed: true,
    fix: '{ runner: "elf", binary: "bin/a" }',
  },
  {
    fault: "an environment that extends nothing",
    root: { children: [child("a", { environment: "#env" })], environments: [{ name: "env", __stop_timeout_ms: 9 }] },
    a: { program },
    says: "inherits nothing",
  },
  {
    fault: "writing to the package",
    root: { use: [{ directory: "pkg", from: "framework", path: "/p", rights: ["rw*"] }] },
  },
  { fault: "a typo in a framework name", root: { use: [{ protocol: "fuchsia.component.Relm", from: "framework" }] } },
  {
    fault: "an event stream from the framework",
    root: pair({ offer: [{ event_stream: "started", from: "framework", to: "#a" }] }),
    a: { use: [{ event_stream: "started" }] },
  },
])("the fix for $fault makes the audit pass", ({ root, a = client, b = server, closed, says = "", fix }) => {
  const broken = realmOf({ root, a, b }, { closed });
  const row = broken.routes.find(({ outcome }) => outcome === "error");
  expect(row?.message).toContain(says);
  if (fix) expect(row?.fix).toBe(fix);
  applyEdits(broken.folder, row?.edits);
  expect(auditFolder(broken.folder, { closed }).routes.filter(({ outcome }) => outcome === "error")).toEqual([]);
});

test("an offer that the child already uses is not taken for a typo", () => {
  const { row } = realmOf({
    root: pair({ offer: [echoOffer()] }),
    a: { use: [{ protocol: ["acme.Echo", "acme.Echo2"] }] },
    b: server,
  });
  expect(row("a", "acme.Echo2").edits).toMatchObject([{ action: "add" }]);
});

test("a change to one of several routes that were written together says to keep the others", () => {
  const { row } = realmOf({
    root: pair({ offer: [echoOffer({ protocol: ["acme.Echo", "acme.Other"], availability: "optional" })] }),
    a: client,
    b: server,
  });
  expect(row("a", "acme.Echo").edits).toMatchObject([{ action: "change", shared: true }]);
});

test("a missing expose says so when a sibling has it", () => {
  const { row } = realmOf({
    root: { children: [child("a"), child("b"), child("c")], offer: [echoOffer()] },
    a: client,
    b: {},
    c: server,
  });
  expect(row("a", "acme.Echo").message).toContain("its sibling #c does");
});

test.for([{ sources: [["#b", "#c"]] }, { sources: ["#b", "#c"] }])(
  "a weak aggregate from $sources is fixed whole, and keeps every source",
  ({ sources }) => {
    const provider = { program, capabilities: [{ service: "s" }], expose: [{ service: "s", from: "self" }] };
    const offer = sources.map((from) => ({ service: "s", from, to: "#a", availability: "optional" }));
    const root = { children: ["a", "b", "c"].map((name) => child(name)), offer };
    const broken = realmOf({ root, a: { use: [{ service: "s" }] }, b: provider, c: provider });
    applyEdits(broken.folder, broken.row("a", "s").edits);
    const fixed = auditFolder(broken.folder);
    expect(fixed.row("a", "s")).toMatchObject({ outcome: "ok", source: "." });
    expect(fixed.instance(".").resolve()?.offers).toHaveLength(2);
  },
);

test("no fix offers from self a kind that the component does not declare", () => {
  const root = { ...server, children: [child("a")], offer: [echoOffer({ from: "self" })] };
  const row = realmOf({ root, a: { use: [{ protocol: "p", from: "parent/acme.Echo" }] } }).row("a", "p");
  expect([row.outcome, row.fix]).toEqual(["error", undefined]);
});

test("a runner with two letters swapped is fixed in the program", () => {
  const a = { program: { runner: "efl", binary: "bin/app" } };
  const { fix } = realmOf({ root: { children: [child("a")] }, a }, { closed: true }).row("a", "efl");
  expect(fix).toBe('{ runner: "elf", binary: "bin/app" }');
});
