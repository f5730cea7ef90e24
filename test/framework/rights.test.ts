import { bind, type Context } from "realm-runner";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import { expect, test } from "vitest";
import { actAs, mocked, statusOf } from "../io/support.ts";
import { child, eager, logOf, program, runs } from "../support/realm.ts";

type Hop = "source" | "expose" | "offer" | "innerOffer" | "use";

const disk = (rights: string) => ({
  "disk.cml": runs("disk.ts", {
    capabilities: [{ directory: "d", path: "/d", rights: [rights] }],
    expose: [{ directory: "d", from: "self" }],
  }),
  "disk.ts": program('ctx.serveDirectory("d", {});'),
});

/** The directory goes up through `low`, and down through `high` under a new name. Each hop may state rights. */
async function routed(rights: Partial<Record<Hop, string>>) {
  const at = (hop: Hop) => (rights[hop] ? { rights: [rights[hop]] } : {});
  const files = {
    ...disk(rights.source ?? "r*"),
    "root.cml": {
      children: [child("low"), child("high")],
      offer: [{ directory: "d", from: "#low", to: "#high", as: "e", ...at("offer") }],
    },
    "low.cml": { children: [child("disk")], expose: [{ directory: "d", from: "#disk", ...at("expose") }] },
    "high.cml": {
      children: [child("user")],
      offer: [{ directory: "e", from: "parent", to: "#user", ...at("innerOffer") }],
    },
    "user.cml": mocked({ use: [{ directory: "e", path: "/nested/e", rights: ["r*"], ...at("use") }] }),
  };
  return (await actAs(files, {}, "high/user")).ctx;
}

async function accessTo({ files }: Context, path: string) {
  const ways = { r: {}, w: { writable: true }, x: { executable: true } };
  let access = "";
  for (const [letter, options] of Object.entries(ways))
    if ((await statusOf(bind(Directory, files.openDirectory(path, options)).getFlags())) === "OK") access += letter;
  return access;
}

test.each([
  [{}, "r"],
  [{ source: "rw*", use: "rw*" }, "rw"],
  [{ source: "rx*", offer: "rx*", use: "rx*" }, "rx"],
  [{ source: "rx*" }, "r"],
  [{ source: "rw*", expose: "r*" }, "r"],
  [{ source: "rw*", offer: "r*" }, "r"],
  [{ source: "rw*", innerOffer: "r*" }, "r"],
  [{ expose: "rw*" }, ""],
  [{ offer: "rw*" }, ""],
  [{ innerOffer: "rw*" }, ""],
  [{ use: "rw*" }, ""],
  [{ source: "rw*", use: "rx*" }, ""],
])("a directory that is routed with %o can be opened for '%s'", async (rights, access) => {
  expect(await accessTo(await routed(rights), "/nested/e")).toBe(access);
});

test.each([
  ["elf", "PEER_CLOSED"],
  ["node", "ACCESS_DENIED"],
])(
  "under the %s runner, a route that asks for too much is %s, and a write that does is denied",
  async (runner, status) => {
    const use = (path: string, rights: string) => ({ directory: "d", path, rights: [rights] });
    const files = {
      ...disk("r*"),
      "root.cml": { children: [child("disk"), eager("user")], offer: [{ directory: "d", from: "#disk", to: "#user" }] },
      "user.cml": {
        program: { runner, binary: "user.ts" },
        use: [use("/greedy", "rw*"), use("/good", "r*"), { ...use("/absent", "r*"), directory: "absent" }],
      },
      "realm.config.json5": { programs: { "user.ts": "./user.ts" } },
      "user.ts": program(`
      const failures = [ctx.files.list("/greedy"), ctx.files.write("/good/f", "")].map((work) => work.catch(String));
      ctx.log.info([...(await Promise.all(failures)), await ctx.files.exists("/absent")].join(" | "));`),
    };
    expect((await logOf(files)).at(-1)?.split(" | ")).toEqual([
      expect.stringMatching(`${status}: .*needs rights rw`),
      expect.stringMatching("ACCESS_DENIED: .*does not grant"),
      "false",
    ]);
  },
);

test.each([
  ["r*", "r"],
  ["rw*", "rw"],
  ["rx*", "rx"],
])("a directory with %s from above the root has those rights", async (rights, access) => {
  const files = { "root.cml": mocked({ use: [{ directory: "d", path: "/d", rights: [rights] }] }) };
  const { ctx } = await actAs(files, { parent: [{ directory: "d", rights: [rights as "r*"] }] }, ".");
  expect(await accessTo(ctx, "/d")).toBe(access);
});

test.each([
  ["rw*", "OK"],
  ["r*", "ACCESS_DENIED"],
])("a write to storage that is backed by a directory with %s is %s", async (rights, status) => {
  const { ctx } = await actAs({
    ...disk(rights),
    "root.cml": {
      children: [child("disk"), child("user")],
      capabilities: [{ storage: "s", from: "#disk", backing_dir: "d", storage_id: "static_instance_id_or_moniker" }],
      offer: [{ storage: "s", from: "self", to: "#user" }],
    },
    "user.cml": mocked({ use: [{ storage: "s", path: "/s" }] }),
  });
  expect(await statusOf(ctx.files.write("/s/f", ""))).toBe(status);
});
