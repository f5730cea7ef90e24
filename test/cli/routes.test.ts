import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { manifestText } from "../support/generated-realm.ts";

const program = { runner: "elf", binary: "bin/app" };
const children = ["client", "server"].map((name) => ({ name, url: `#meta/${name}.cm` }));
const echoRealm = (root: object, more = {}) =>
  folderWith({
    "root.cml": manifestText({ children, ...root }),
    "client.cml": manifestText({ program, use: [{ protocol: "acme.Echo" }] }),
    "server.cml": manifestText({
      program,
      capabilities: [{ protocol: "acme.Echo" }],
      expose: [{ protocol: "acme.Echo", from: "self" }],
    }),
    ...more,
  });

test("a broken realm exits 1 with a table, the trail of hops and the line to paste", async () => {
  const { code, stdout } = await realm(["routes", "root.cml"], { cwd: echoRealm({}) });
  expect(code).toBe(1);
  expect(stdout).toMatchInlineSnapshot(`
    "Manifests
      client  client.cml  beside its parent's manifest
      server  server.cml  beside its parent's manifest

    client
      ✗ use     protocol  acme.Echo  broken at the root

    server
      ✓ expose  protocol  acme.Echo  from itself

    ✗ client uses protocol acme.Echo
      the root (root.cml) does not offer protocol "acme.Echo" to #client

        client  client.cml:5  use   { protocol: "acme.Echo" }
        .       root.cml      offer ✗ missing

      fix: add to "offer" in root.cml
        { protocol: "acme.Echo", from: "#server", to: "#client" },

    4 routes in 3 components: 3 ok, 1 broken
    Not listed: 2 routes to built-in runners and logging. Add --all to see them.
    "
  `);
});

test("--json gives each route with its source and the place of each hop", async () => {
  const cwd = echoRealm({ offer: [{ protocol: "acme.Echo", from: "#server", to: "#client" }] });
  const { code, stdout } = await realm(["routes", "root.cml", "--json"], { cwd });
  const { routes, warnings } = JSON.parse(stdout);
  expect([code, warnings]).toEqual([0, []]);
  expect(routes[1]).toMatchObject({
    moniker: "client",
    decl: "use",
    type: "protocol",
    name: "acme.Echo",
    outcome: "ok",
    source: "server",
    sourceName: "acme.Echo",
  });
  const places = routes[1].hops.map(({ decl, file, line }) => `${decl} ${file}:${line}`);
  expect(places).toEqual(["use client.cml:5", "offer root.cml:7", "expose server.cml:8", "capability server.cml:5"]);
});

test("--closed holds the realm to the config's parent list", async () => {
  const root = { offer: [{ protocol: "acme.Echo", from: "parent", to: "#client" }] };
  const listed = { "realm.config.json5": `{ parent: [{ protocol: "acme.Echo" }] }` };
  const results = await Promise.all([
    realm(["routes", "root.cml"], { cwd: echoRealm(root) }),
    realm(["routes", "root.cml", "--closed"], { cwd: echoRealm(root) }),
    realm(["routes", "root.cml", "--closed"], { cwd: echoRealm(root, listed) }),
  ]);
  expect(results.map(({ code }) => code)).toEqual([0, 1, 0]);
  expect(results[1].stdout).toContain('add to "parent" in realm.config.json5');
});

test("a report of many lines is one whole JSON document", async () => {
  const many = Array.from({ length: 2500 }, (_, index) => ({ name: `c${index}`, url: "#meta/client.cm" }));
  const { stdout } = await realm(["routes", "root.cml", "--json"], { cwd: echoRealm({ children: many }) });
  expect(JSON.parse(stdout).routes).toHaveLength(5000);
});

test("a fault in the config exits 1 with its place and no stack trace", async () => {
  const { code, stderr } = await realm(["routes", "root.cml"], {
    cwd: echoRealm({}, { "realm.config.json5": "{ url: {} }" }),
  });
  expect(code).toBe(1);
  expect(stderr).toMatch(/^realm\.config\.json5:1:3: error invalid-config: .*did you mean "urls"\?\n$/s);
});
