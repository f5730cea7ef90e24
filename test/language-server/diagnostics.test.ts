import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "../support/files.ts";
import { editorOn } from "./editor.ts";
import { SHOP } from "./shop.ts";

const withoutOffer = SHOP["meta/mid.cml"].replace(/.*shop\.Till.*\n/, "");

test("a broken route is marked on its use and on the hop to change, and one key mends it in the right file", async () => {
  const editor = await editorOn(SHOP);
  await editor.open("meta/client.cml");
  expect(editor.marks()).toEqual([]);

  await editor.type("meta/mid.cml", withoutOffer);
  expect(editor.marks()).toEqual([
    'meta/mid.cml:3 "client" broken-route',
    'meta/root.cml:7 "shop.Till" unused-offer',
    'meta/till.shard.cml:2 "shop.Till" broken-route',
  ]);
  const [[use], [hop]] = ["meta/till.shard.cml", "meta/mid.cml"].map(editor.diagnostics);
  expect(use).toMatchObject({ severity: 1, message: expect.stringContaining('does not offer protocol "shop.Till"') });
  expect(editor.show(use.relatedInformation[0].location)).toBe('meta/mid.cml:3 "client"');
  expect(editor.show(hop.relatedInformation[0].location)).toBe('meta/till.shard.cml:2 "shop.Till"');

  const [fix, ...others] = await editor.ask("codeAction", "meta/till.shard.cml", "|use");
  expect([fix.title, others]).toEqual([expect.stringContaining('Add to "offer" of meta/mid.cml'), []]);
  await editor.apply(fix.edit);
  expect(editor.textOf("meta/mid.cml")).toBe(SHOP["meta/mid.cml"]);
  expect(editor.marks()).toEqual([]);
  expect(await editor.quit()).toBe(0);
});

test("with two providers there is a fix for each, and neither is preferred", async () => {
  const editor = await editorOn({ ...SHOP, "meta/spare.cml": SHOP["meta/server.cml"] });
  const root = SHOP["meta/root.cml"]
    .replace(/.*shop\.Till.*\n/, "")
    .replace("[", '[{ name: "spare", url: "#meta/spare.cm" },');
  await editor.type("meta/root.cml", root);
  const fixes = await editor.ask("codeAction", "meta/root.cml", '"m|id"');
  expect(fixes.map(({ title, isPreferred }) => [/from: "(.*?)"/.exec(title)?.[1], isPreferred])).toEqual([
    ["#spare", false],
    ["#server", false],
  ]);
});

test("each kind of suggestion is a quick fix", async () => {
  const editor = await editorOn({ ...SHOP, "realm.config.json5": "{ features: [] }" });
  for (const [name, right, wrong] of [
    ["meta/mid.cml", "from:", "form:"],
    ["meta/mid.cml", '"#client"', '"#cleint"'],
    ["meta/mid.cml", 'to: "#client"', 'to: "client"'],
    ["meta/mid.cml", "client.cm", "cleint.cm"],
    ["meta/client.cml", "runner:", "runer:"],
    ["meta/client.cml", "till.shard", "til.shard"],
    ["fidl/shop/shop.fidl", "money.Price", "money.Prise"],
    ["realm.config.json5", "features", "feature"],
  ] as const) {
    const text = editor.textOf(name);
    await editor.type(name, text.replace(right, wrong));
    const [fix] = await editor.ask("codeAction", name, `|${wrong}`);
    await editor.apply(fix.edit);
    expect(editor.textOf(name)).toBe(text);
  }
  expect(editor.marks()).toEqual([]);
});

test("an edit to a shard is checked in the manifests that include it, and closing it unsaved undoes that", async () => {
  const editor = await editorOn(SHOP);
  await editor.open("meta/root.cml");
  await editor.type("meta/till.shard.cml", '{ program: { runner: "other" } }');
  expect(editor.marks()).toContainEqual(expect.stringMatching(/^meta\/(client|till\.shard)\.cml.* merge-conflict$/));
  await editor.close("meta/till.shard.cml");
  await expect.poll(editor.marks).toEqual([]);
});

test("files that change, go and come on disk are noticed", async () => {
  const editor = await editorOn(SHOP);
  const path = (name: string) => join(editor.folder, name);
  const codes = () => editor.marks().map((mark) => mark.split(" ").at(-1));
  const soon = { timeout: 10_000 };
  await editor.open("meta/client.cml");
  writeFileSync(path("meta/mid.cml"), withoutOffer);
  await expect.poll(codes, soon).toContain("broken-route");
  writeFileSync(path("meta/mid.cml"), SHOP["meta/mid.cml"]);
  rmSync(path("meta/server.cml"));
  await expect.poll(codes, soon).toEqual(["unresolved-url"]);
  mkdirSync(path("new/meta"), { recursive: true });
  writeFileSync(path("new/meta/server.cml"), SHOP["meta/server.cml"]);
  await expect.poll(codes, soon).toEqual([]);
  writeFileSync(path("realm.config.json5"), "{ urls: 1 }");
  await expect.poll(codes, soon).toEqual(["not-checked", "invalid-config"]);
});

test("places are right after emoji and CRLF, in a linked folder with a space and an accent", async () => {
  const real = folderWith(
    Object.fromEntries(Object.entries(SHOP).map(([name, text]) => [`café dir/${name}`, text.replaceAll("\n", "\r\n")])),
  );
  const link = join(folderWith(), "le lien é");
  symlinkSync(join(real, "café dir"), link, "junction");
  const editor = await editorOn(link);
  await editor.type("meta/till.shard.cml", '{\r\n/* 😀😀 */ use: [{ protocol: "shop.Gone" }],\r\n}');
  await editor.type("fidl/money/money.fidl", 'library money;\r\n\r\n@doc("😀") type Price = struct { a Nothing; };');
  expect(editor.marks()).toEqual(
    expect.arrayContaining([
      'meta/till.shard.cml:2 "shop.Gone" broken-route',
      "fidl/money/money.fidl:3 Nothing fi-0052",
    ]),
  );
  const [fix] = await editor.ask("codeAction", "meta/till.shard.cml", "|use");
  await editor.apply(fix.edit);
  expect(editor.textOf("meta/mid.cml")).toMatch(/^([^\r\n]*\r\n)+$/);
  expect(editor.textOf("meta/mid.cml")).toContain("shop.Gone");
});

test("a route that starts in a bundled shard is marked at the include", async () => {
  const editor = await editorOn(SHOP);
  await editor.type("meta/server.cml", SHOP["meta/server.cml"].replace("{", '{ include: ["syslog/client.shard.cml"],'));
  expect(editor.marks()).toContain("meta/server.cml:1 include broken-route");
});

test("no file, position or cancelled request ends the server", async () => {
  const editor = await editorOn({ ...SHOP, "notes.txt": "", "realm.config.json5": "{}" });
  const methods = [
    "completion",
    "definition",
    "references",
    "hover",
    "documentSymbol",
    "prepareRename",
    "formatting",
    "codeAction",
  ];
  const texts = [
    "",
    "\0\ud800",
    "[".repeat(100_000),
    "{a:".repeat(20_000),
    '"\\',
    "/*",
    "{ use: 1, children: [[], { name: {} }], include: {} }",
  ];
  for (const name of ["meta/mid.cml", "fidl/shop/shop.fidl", "realm.config.json5"]) {
    for (const text of texts) {
      await editor.type(name, text);
      expect(editor.diagnostics(name)).not.toEqual([]);
      const position = { line: text.length % 2, character: 1e9 };
      await Promise.all(methods.map((method) => editor.ask(method, name, "|", { position })));
    }
  }
  for (const uri of [
    "untitled:1",
    "file://host/a.cml",
    editor.uriOf("gone/none.cml"),
    editor.uriOf("notes.txt"),
    editor.uriOf("meta"),
  ])
    for (const method of methods)
      expect(await editor.ask(method, "notes.txt", "|", { textDocument: { uri } })).toBeNull();
  for (const id of [1, 1e6]) await editor.connection.sendNotification("$/cancelRequest", { id });
  await expect(editor.connection.sendRequest("textDocument/hover", {})).rejects.toThrow();
  expect(await editor.quit()).toBe(0);
});

test("places on the first line are right if the editor sends a byte-order mark, and a fix keeps the mark", async () => {
  const editor = await editorOn({ "a.cml": "\uFEFF{ uze: [] }" });
  await editor.open("a.cml");
  expect(editor.marks()).toEqual(["a.cml:1 uze unknown-key"]);
  const [fix] = await editor.ask("codeAction", "a.cml", "u|ze");
  await editor.apply(fix.edit);
  expect(editor.textOf("a.cml")).toBe("\uFEFF{ use: [] }");
  expect(await editor.ask("hover", "a.cml", "| use")).toBeNull();
  expect(await editor.ask("hover", "a.cml", "|use")).not.toBeNull();
});
