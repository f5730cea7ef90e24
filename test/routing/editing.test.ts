import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { applyEdits, auditFolder, child, program } from "./realm.ts";

const json = JSON.stringify;
const serves = (...names: string[]) =>
  json({ program, capabilities: [{ protocol: names }], expose: [{ protocol: names, from: "self" }] });
const uses = (...names: string[]) => json({ program, use: [{ protocol: names }] });
const CHILDREN = `children: ${json(["a", "b", "c"].map((name) => child(name)))}`;

/** The root's text after the first fix, without its children. */
function fixed(root: string, files = {}) {
  const folder = folderWith({
    "root.cml": root.replace("CHILDREN", CHILDREN),
    "a.cml": uses("x.Echo"),
    "b.cml": serves("x.Echo", "x.Other"),
    "c.cml": "{}",
    ...files,
  });
  applyEdits(folder, auditFolder(folder).routes.find(({ edits }) => edits)?.edits);
  expect(auditFolder(folder).ok).toBe(true);
  return readFileSync(join(folder, "root.cml"), "utf8").replace(CHILDREN, "CHILDREN");
}

test.for([
  {
    style: "entries of several lines",
    before: `{\n    CHILDREN,\n    offer: [\n        {\n            protocol: "y",\n            from: "parent",\n            to: "#c",\n        }, // why\n    ],\n}\n`,
    added: `        }, // why\n        {\n            protocol: "x.Echo",\n            from: "#b",\n            to: "#a",\n        },\n    ],\n}\n`,
  },
  {
    style: "tabs, CRLF and no last comma",
    before: `{\r\n\tCHILDREN,\r\n\toffer: [\r\n\t\t{ protocol: "y", from: "parent", to: "#c" } // why\r\n\t]\r\n}`,
    added: `to: "#c" }, // why\r\n\t\t{ protocol: "x.Echo", from: "#b", to: "#a" }\r\n\t]\r\n}`,
  },
  {
    style: "single quotes and quoted keys",
    before: `{\n  'facets': { 'a': 'b' },\n  CHILDREN,\n}`,
    added: `CHILDREN,\n  'offer': [\n    { 'protocol': 'x.Echo', 'from': '#b', 'to': '#a' },\n  ],\n}`,
  },
  {
    style: "the formatter's order of sections",
    before: `{\n  CHILDREN, // mine\n  // about facets\n  facets: {},\n}`,
    added: `// mine\n  offer: [\n    { protocol: "x.Echo", from: "#b", to: "#a" },\n  ],\n  // about facets\n  facets: {},\n}`,
  },
  {
    style: "one line",
    before: "{ CHILDREN }",
    added: `CHILDREN, offer: [ { protocol: "x.Echo", from: "#b", to: "#a" } ] }`,
  },
])("a new offer follows $style", ({ before, added }) => {
  expect(fixed(before).slice(-added.length)).toBe(added);
});

test.for([
  {
    fault: "a typo in a list",
    before: `{ protocol: ["x.Other", /* one */ "x.Ecko" /* two */], from: "#b", to: ["#a"] },`,
    after: `{ protocol: ["x.Other", /* one */ "x.Echo" /* two */], from: "#b", to: ["#a"] },`,
  },
  {
    fault: "a key that must go",
    before: `{ protocol: "x.Echo", from: "#b", availability: "optional", /* kept */ to: "#a", source_availability: "required" },`,
    after: `{ protocol: "x.Echo", from: "#b", /* kept */ to: "#a", source_availability: "required" },`,
  },
  {
    fault: "one of several targets",
    before: `{ protocol: "x.Echo", from: "#b", to: ["#c", "#a"], availability: "optional" }, // note`,
    after: `{ protocol: "x.Echo", from: "#b", to: ["#c"], availability: "optional" }, // note
{ protocol: "x.Echo", from: "#b", to: "#a" },`,
  },
  {
    fault: "one of several names for one of several targets",
    before: `{ protocol: ["x.Echo", "x.Other"], from: "#b", to: ["#a", "#c"], availability: "optional" },`,
    after: `{ protocol: ["x.Other"], from: "#b", to: ["#a", "#c"], availability: "optional" },
{ protocol: "x.Echo", from: "#b", to: "#c", availability: "optional" },
{ protocol: "x.Echo", from: "#b", to: "#a" },`,
  },
])("the change for $fault leaves the other routes and the comments as they were", ({ before, after }) => {
  const root = (offers: string) => `{\nCHILDREN,\noffer: [\n${offers}\n],\n}`;
  expect(fixed(root(before))).toBe(root(after));
});

test.for([
  { other: "is in use", declared: ["x.Echo1"], offered: ["x.Echo1", "x.Echo2"] },
  { other: "another realm may use", declared: ["x.Echo1", "x.Echo2"], offered: ["x.Echo2"] },
])("a missing expose is added, and not made of a similar one that $other", ({ declared, offered }) => {
  const cwd = folderWith({
    "root.cml": json({ children: [child("a"), child("b")], offer: [{ protocol: offered, from: "#b", to: "#a" }] }),
    "a.cml": uses(...offered),
    "b.cml": json({ program, capabilities: [{ protocol: declared }], expose: [{ protocol: "x.Echo1", from: "self" }] }),
  });
  expect(auditFolder(cwd).row("a", "x.Echo2").edits[0]).toMatchObject({ action: "add", section: "expose" });
});

test("a missing entry of a dictionary is added, and not made of a similar one that works", () => {
  const protocol = ["x.Echo1", "x.Echo2"];
  const cwd = folderWith({
    "root.cml": json({
      program,
      children: [child("b")],
      capabilities: [{ dictionary: "d" }],
      offer: [{ protocol: "x.Echo1", from: "#b", to: "self/d" }],
      use: [{ protocol, from: "self/d" }],
    }),
    "b.cml": json({ program, capabilities: [{ protocol }], expose: [{ protocol, from: "self" }] }),
  });
  expect(auditFolder(cwd).row(".", "x.Echo2").edits).toMatchObject([
    { action: "add", cml: '{ protocol: "x.Echo2", from: "#b", to: "self/d" }' },
  ]);
});

test("--fix mends a route hop by hop, and leaves a guess between providers to the user", async () => {
  const cwd = folderWith({
    "root.cml": json({ children: ["mid", "b", "c"].map((name) => child(name)) }),
    "mid.cml": `// Keep me.\n${json({ children: [child("a")] })}`,
    "a.cml": uses("x.Echo", "x.Other"),
    "b.cml": json({ program, capabilities: [{ protocol: ["x.Echo", "x.Other"] }] }),
    "c.cml": json({ program, capabilities: [{ protocol: "x.Other" }] }),
  });
  const first = await realm(["routes", "root.cml", "--fix"], { cwd });
  expect(first.stdout).toContain('added in "expose" of b.cml:\n  + { protocol: "x.Echo", from: "self" }');
  expect(first.stdout).toMatch(/skipped: .*x\.Other.*\n {2}because it is a guess, and #c may be/);
  expect(first.stdout).toContain("Made 4 edits in 3 files.");
  expect(first.code).toBe(1);
  expect(readFileSync(join(cwd, "mid.cml"), "utf8")).toMatch(/^\/\/ Keep me\.\n/);
  expect(auditFolder(cwd).row("mid/a", "x.Echo")).toMatchObject({ outcome: "ok", source: "b" });

  const again = JSON.parse((await realm(["routes", ".", "--fix", "--json"], { cwd })).stdout);
  expect(again).toMatchObject({ fixed: [], skipped: [{ edit: { rivals: [{ from: "#c" }] } }], ok: false });
});

test("--fix adds to the config what a closed realm lacks, and edits no shard of the platform", async () => {
  const cwd = folderWith({
    "root.cml": json({ program, include: ["sdk/lib/a.shard.cml"], use: [{ protocol: "x.Echo" }] }),
    "sdk/lib/a.shard.cml": json({ use: [{ protocol: "fuchsia.component.Rialm", from: "framework" }] }),
  });
  const { stdout } = await realm(["routes", "root.cml", "--fix", "--closed"], { cwd });
  expect(stdout).toContain("because sdk/lib/a.shard.cml belongs to the platform");
  expect(readFileSync(join(cwd, "realm.config.json5"), "utf8")).toContain('protocol: "x.Echo"');
});

test("--fix saves a file in the encoding that it had", async () => {
  const root = `\uFEFF// café\r\n${json({ children: [child("a")] })}`;
  const cwd = folderWith({ "root.cml": Buffer.from(root, "utf16le"), "a.cml": uses("x.Echo") });
  expect(await realm(["routes", "root.cml", "--fix"], { cwd })).toMatchObject({ code: 0 });
  expect(readFileSync(join(cwd, "root.cml"), "utf16le")).toMatch(/^\uFEFF\/\/ café\r\n.*x\.Echo/s);
});
