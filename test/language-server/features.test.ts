import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { editorOn } from "./editor.ts";
import { SHOP } from "./shop.ts";

test("definition follows an include, a URL, a reference, and a use to its provider and its FIDL", async () => {
  const editor = await editorOn(SHOP);
  const definition = (name: string, around: string) => editor.places("definition", `meta/${name}.cml`, around);
  expect(await definition("client", "ti|ll.shard")).toEqual(["meta/till.shard.cml:1 {"]);
  expect(await definition("root", "#meta/m|id")).toEqual(["meta/mid.cml:1 {"]);
  expect(await definition("root", '"#ser|ver"')).toEqual(['meta/root.cml:3 "server"']);
  expect(await definition("till.shard", "shop.T|ill")).toEqual([
    'meta/server.cml:3 "shop.Till"',
    "fidl/shop/shop.fidl:8 Till",
  ]);
  await editor.type("meta/till.shard.cml", '{ use: [{ protocol: ["fuchsia.logger.LogSink", "other.Name"] }] }');
  expect(await definition("till.shard", "Log|Sink")).toEqual([
    expect.stringMatching(/^fidl\/fuchsia\.logger\/.* LogSink$/),
  ]);
  expect(await definition("till.shard", "other.|Name")).toEqual(["fidl/shop/shop.fidl:16 Renamed"]);
});

test("references are every hop and user of a capability, and hover shows a key's meaning or a route", async () => {
  const editor = await editorOn(SHOP);
  const hops = ["mid.cml:6", "root.cml:7", "server.cml:3", "server.cml:4", "till.shard.cml:2"].map(
    (at) => `meta/${at} "shop.Till"`,
  );
  for (const name of ["meta/server.cml", "meta/mid.cml"])
    expect((await editor.places("references", name, "shop.T|ill")).sort()).toEqual(hops);
  expect(await editor.places("references", "meta/root.cml", '"m|id"')).toEqual([
    'meta/root.cml:4 "mid"',
    'meta/root.cml:7 "#mid"',
  ]);

  expect((await editor.ask("hover", "meta/root.cml", "of|fer")).contents.value).toContain("What children");
  expect((await editor.ask("hover", "meta/till.shard.cml", "shop.T|ill")).contents.value).toBe(
    `mid/client uses it from server:
\`\`\`json5
mid/client: use { protocol: "shop.Till" } // meta/till.shard.cml:2
mid: offer { protocol: "shop.Till", from: "parent", to: "#client" } // meta/mid.cml:6
.: offer { protocol: "shop.Till", from: "#server", to: "#mid" } // meta/root.cml:7
server: expose { protocol: "shop.Till", from: "self" } // meta/server.cml:4
server: capability { protocol: "shop.Till" } // meta/server.cml:3
\`\`\``,
  );
});

test("completion knows the realm, in text that is half typed", async () => {
  const editor = await editorOn(SHOP);
  const [head] = SHOP["meta/root.cml"].split("offer");
  const inOffer = (text: string) => editor.complete("meta/root.cml", `${head}offer: [\n${text}\n`);
  expect(await inOffer('{ protocol: "a", |')).toEqual(expect.arrayContaining(["from", "to", "availability"]));
  expect(await inOffer('{ protocol: "a", fr|')).not.toContain("protocol");
  expect(await inOffer('{ from: "#|')).toEqual(expect.arrayContaining(["#server", "#mid", "parent"]));
  expect(await inOffer('{ to: ["#mid", |')).toEqual(["#server", "all"]);
  expect(await inOffer('{ protocol: "|", from: "#server" }')).toEqual(["shop.Till", "shop.Stock"]);
  expect(await inOffer("{ availability: | }")).toContain("optional");
  expect(await inOffer("// a comment |")).toEqual([]);
  expect(await editor.complete("meta/root.cml", '{ children: [{ url: "|')).toContain("#meta/server.cm");
  await editor.type("meta/root.cml", SHOP["meta/root.cml"].replace('"shop.Till"', '"shop.Stock", as: "x.Offered"'));

  const uses = await editor.complete("meta/mid.cml", '{ use: [\n{ protocol: "sh| },\n{ protocol: "b" } ] }');
  expect(uses[0]).toBe("x.Offered");
  expect(uses).toEqual(expect.arrayContaining(["shop.Till", "other.Name", "fuchsia.logger.LogSink"]));
  expect(uses).not.toContain("shop.Hidden");
  const [item] = await editor.ask("completion", "meta/mid.cml", '"sh|');
  await editor.apply({ changes: { [editor.uriOf("meta/mid.cml")]: [item.textEdit] } });
  expect(editor.textOf("meta/mid.cml")).toContain('{ protocol: "x.Offered },');
  const ahead = `${head}offer: [{ protocol: "|, from: "#server", to: "#mid" }] }`;
  expect(await editor.complete("meta/root.cml", ahead)).toEqual(["shop.Till", "shop.Stock"]);
  const [{ textEdit }] = await editor.ask("completion", "meta/root.cml", 'protocol: "|');
  await editor.apply({ changes: { [editor.uriOf("meta/root.cml")]: [textEdit] } });
  expect(editor.textOf("meta/root.cml")).toBe(ahead.replace("|", "shop.Till"));
  const environment = '{ name: "env", extends: "realm", runners: [{ runner: "wasm", from: "parent" }] }';
  await editor.type("meta/root.cml", SHOP["meta/root.cml"].replace("offer", `environments: [${environment}], offer`));
  expect((await editor.complete("meta/server.cml", '{ program: { runner: "|')).slice(0, 2)).toEqual(["wasm", "elf"]);
  expect(await editor.complete("meta/mid.cml", '{ include: ["|')).toEqual(
    expect.arrayContaining(["till.shard.cml", "syslog/client.shard.cml"]),
  );
});

test("renaming a child changes its references and the config's monikers, and a bad name is refused", async () => {
  const config = '{ config: { mid: {}, "mid/client": {}, middle: {} }, urls: { "/mid/client": "meta/client.cml" } }';
  const editor = await editorOn({ ...SHOP, "realm.config.json5": config });
  const rename = (newName: string) => editor.ask("rename", "meta/root.cml", '"#m|id"', { newName });
  const range = await editor.ask("prepareRename", "meta/root.cml", '"#m|id"');
  expect(editor.documentOf("meta/root.cml").getText(range)).toBe("mid");
  expect(await editor.ask("prepareRename", "meta/root.cml", "#meta/m|id")).toBeNull();
  for (const name of ["server", "Not Valid", ""]) await expect(rename(name)).rejects.toThrow("cannot be its name");
  await editor.apply(await rename("shop-floor"));
  expect(editor.textOf("meta/root.cml")).toBe(SHOP["meta/root.cml"].replace(/mid"/g, 'shop-floor"'));
  expect(editor.textOf("realm.config.json5")).toBe(
    config.replace("mid:", '"shop-floor":').replaceAll("mid/", "shop-floor/"),
  );
  expect(editor.marks()).toEqual([]);
});

test("a manifest has an outline, and is formatted unless it does not parse", async () => {
  const editor = await editorOn(SHOP);
  const outline = await editor.ask("documentSymbol", "meta/root.cml");
  expect(outline.map(({ name, children }) => [name, children.map((each) => `${each.name}: ${each.detail}`)])).toEqual([
    ["children", ["server: #meta/server.cm", "mid: #meta/mid.cm"]],
    ["offer", ["shop.Till: protocol from #server to #mid"]],
  ]);
  await editor.type("meta/mid.cml", "{facets:{},include:[]}// end");
  await editor.apply({ changes: { [editor.uriOf("meta/mid.cml")]: await editor.ask("formatting", "meta/mid.cml") } });
  expect(editor.textOf("meta/mid.cml")).toBe("{\n    include: [],\n    facets: {},\n}\n\n// end\n");
  await editor.type("meta/mid.cml", "{facets:");
  expect(await editor.ask("formatting", "meta/mid.cml")).toBeNull();
});

test("the config has diagnostics, completion and hover from its schema", async () => {
  const editor = await editorOn({ ...SHOP, "realm.config.json5": "{}" });
  expect(await editor.complete("realm.config.json5", "{ urls: {}, |")).toEqual(
    expect.arrayContaining(["programs", "sdk"]),
  );
  expect(await editor.complete("realm.config.json5", '{ preset: "|" }')).toEqual([
    "hermetic-test",
    "system-test",
    "driver",
  ]);
  expect(editor.marks()).toEqual(['realm.config.json5:1 "" invalid-config']);
  expect((await editor.ask("hover", "realm.config.json5", "pre|set")).contents.value).toContain("above a test");
});

test("FIDL has definition across libraries, hover with sizes and ordinals, an outline, formatting, and errors in its importers", async () => {
  const editor = await editorOn(SHOP);
  const shop = "fidl/shop/shop.fidl";
  const hover = async (around: string) => (await editor.ask("hover", shop, around)).contents.value;
  await editor.open(shop);
  expect(editor.marks()).toEqual([]);
  expect(await editor.places("definition", shop, "money.Pr|ice")).toEqual(["fidl/money/money.fidl:4 Price"]);
  expect(await editor.places("definition", shop, "using mon|ey")).toEqual(["fidl/money/money.fidl:1 money"]);
  expect(await hover("money.Pr|ice")).toBe(
    "```fidl\nstruct money/Price\n```\n\n24 bytes inline, aligned to 8, up to 16 bytes out of line.\n\nIn cents.",
  );
  const digest = createHash("sha256").update("shop/Till.Pay").digest().readBigUInt64LE() & (2n ** 63n - 1n);
  expect(await hover("P|ay(")).toContain(`Ordinal 0x${digest.toString(16).padStart(16, "0")}.\n\nRings up a sale.`);
  const names = ({ name, children }) => (children.length > 0 ? { [name]: children.map(names) } : name);
  expect((await editor.ask("documentSymbol", shop)).map(names)).toEqual([
    "shop",
    { Till: [{ Pay: ["price"] }] },
    "Renamed",
    "Hidden",
  ]);

  await editor.type("fidl/money/money.fidl", "library money; type Cost = struct {};");
  expect(editor.marks()).toEqual(["fidl/shop/shop.fidl:11 money.Price fi-0052"]);
  expect(await hover("T|ill")).toContain("Takes payments.");
  const money = "fidl/money/money.fidl";
  await editor.apply({ changes: { [editor.uriOf(money)]: await editor.ask("formatting", money) } });
  expect(editor.textOf(money)).toBe("library money;\ntype Cost = struct {};\n");
});
