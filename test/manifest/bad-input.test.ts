import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { type CmlDocument, DIAGNOSTIC_CODES, ManifestLoader } from "../../runner/manifest/index.ts";
import { folderWith, repository } from "../support/files.ts";
import { seeded } from "../support/fuzz.ts";
import { declOf, load } from "./support.ts";

const many = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, index) => make(index));

describe("encodings", () => {
  const text = '// café\n{\n  use: [\n    { protocol: "p", from: "#ghost" },\n  ],\n}\n';
  const fault = "main.cml:4:28 undeclared";

  test.for([
    ["a byte-order mark", Buffer.from(`\ufeff${text}`)],
    ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
    ["Latin-1", Buffer.from(text, "latin1")],
  ] as const)("%s gives the same error, and a warning", ([, bytes]) => {
    expect(load({ "main.cml": bytes }).places).toEqual(["main.cml:1:1 encoding", fault]);
  });

  test.for(["\r\n", "\r"])("lines that end in %j give the same places", (ending) => {
    expect(load(text.replaceAll("\n", ending)).places).toEqual([fault]);
    expect(load(text.replace("from", "fr om").replaceAll("\n", ending)).places).toEqual(["main.cml:4:25 syntax"]);
  });
});

describe("limits", () => {
  const limit = (name: string) => [{ code: "limit", message: expect.stringContaining(name) }];
  const nested = (depth: number) => `{ facets: ${"{ a: ".repeat(depth - 1)}"[{"${"}".repeat(depth - 1)} }`;
  const chain = (depth: number) =>
    Object.fromEntries(
      many(depth + 1, (n) => [n ? `${n}.cml` : "main.cml", n < depth ? `{ include: ["${n + 1}.cml"] }` : "{}"]),
    );

  test("a file has at most 8 MiB", () => {
    expect(load("{}".padEnd(8 * 1024 * 1024 + 1)).errors).toMatchObject(limit("8 MiB"));
  });

  test("a string of millions of escapes is read to its end", () => {
    expect(load(`{ facets: { a: "${'\\"'.repeat(4_000_000)}" }, `).codes).toEqual(["syntax"]);
  });

  test("a fault is placed after millions of escapes, and after a comment of megabytes", () => {
    const text = `{ facets: { a: "${'\\"'.repeat(2_000_000)}" }, /* ${"* ".repeat(1_500_000)}*/\n  nope: 1 }`;
    expect(load(text).places).toEqual(["main.cml:1:16 too-long", "main.cml:2:3 unknown-key"]);
  });

  test("values nest at most 128 deep", () => {
    expect(load(nested(128)).errors).toEqual([]);
    expect(load(nested(129)).errors).toMatchObject(limit("nesting limit of 128"));
    expect(load("[".repeat(200_000)).errors).toMatchObject(limit("nesting limit of 128"));
  });

  test("includes nest at most 64 deep", () => {
    expect(load(chain(64)).errors).toEqual([]);
    expect(load(chain(65)).errors).toMatchObject(limit("include depth limit of 64"));
  });

  test("a small file cannot expand into millions of offers", () => {
    const children = many(2000, (n) => ({ name: `c${n}`, url: "#c.cm" }));
    const offer = [{ protocol: many(2000, (n) => `p${n}`), from: "parent", to: "all" }];
    expect(load(JSON.stringify({ children, offer })).errors).toMatchObject(limit("offers and exposes"));
  });

  test("a check stops after 200 errors", () => {
    const { codes } = load(JSON.stringify({ use: many(5000, () => 1) }));
    expect([codes.length, codes.includes("limit")]).toEqual([201, true]);
  });

  test("a cycle through thousands of children is found", () => {
    const children = many(12_000, (n) => ({ name: `c${n}`, url: "#c.cm" }));
    const offer = many(12_000, (n) => ({ protocol: "p", from: `#c${n}`, to: `#c${(n + 1) % 12_000}` }));
    const { diagnostics } = new ManifestLoader().loadDocument({ children, offer }, { file: "main.cml" });
    expect(diagnostics).toMatchObject([{ code: "dependency-cycle" }]);
  });
});

test("__proto__ and its kin are plain data", () => {
  const { program, facets, offers } = declOf({
    "main.cml": `{ include: ["x.shard.cml"], program: { runner: "r", __proto__: "a" }, facets: { __proto__: { x: "1.0" } },
      children: [{ name: "__proto__", url: "#a.cm" }], offer: [{ protocol: "constructor", from: "parent", to: "all" }] }`,
    "x.shard.cml": '{ facets: { __proto__: { y: "2" }, toString: "3" } }',
  });
  expect(Object.entries(program?.info ?? {})).toEqual([["__proto__", "a"]]);
  expect(facets).toEqual({ "__proto__.x": "1.0", "__proto__.y": "2", toString: "3" });
  expect(offers).toMatchObject([{ targetName: "constructor", target: { name: "__proto__" } }]);
  expect(load("{ __proto__: { use: 1.0 }, constructor: 1 }").codes).toEqual(["unknown-key", "unknown-key"]);
});

describe("any input gives a verdict and never an exception", () => {
  const cases: { files: Record<string, string> }[] = JSON.parse(
    readFileSync(join(repository, "test/fixtures/cases/manifests.json"), "utf8"),
  );
  const texts = cases.map(({ files }) => files["main.cml"] ?? "").filter((text) => text.length < 2000);
  const pieces = [...new Set(texts.flatMap((text) => text.match(/"[^"]*"|\w+/g) ?? []))];

  function expectVerdict({ ok, decl, document, diagnostics }: ReturnType<ManifestLoader["load"]>) {
    const failed = diagnostics.some(({ severity }) => severity === "error");
    expect([ok, decl !== undefined, document !== undefined]).toEqual([!failed, !failed, !failed]);
    for (const { code, line, column, message } of diagnostics) {
      expect(DIAGNOSTIC_CODES).toContain(code);
      expect(line >= 1 && column >= 1 && !message.includes("undefined"), message).toBe(true);
    }
    if (document)
      expect(
        new ManifestLoader()
          .loadDocument(document, { file: "again.cml" })
          .diagnostics.filter(({ severity }) => severity === "error"),
      ).toEqual([]);
  }

  test("manifests with tokens replaced at random", () => {
    const folder = folderWith();
    const odd = fc.constantFrom(
      "null",
      "[]",
      "{}",
      "1.0",
      "-0",
      "+.5",
      "1e999",
      "0x",
      "[null]",
      "'\\0'",
      "/*",
      "__proto__",
      "",
    );
    const token = fc.oneof(fc.constantFrom(...pieces), odd, fc.string({ unit: "binary", maxLength: 3 }));
    const mutated = fc
      .tuple(fc.constantFrom(...texts), fc.array(fc.tuple(fc.nat(), token), { maxLength: 3 }))
      .map(([text, edits]) => {
        const tokens = text.match(/"[^"]*"|\w+|\S/g) ?? [];
        for (const [index, replacement] of edits) tokens[index % tokens.length] = replacement;
        return tokens.join(" ");
      });
    const property = fc.property(
      fc.oneof({ arbitrary: mutated, weight: 9 }, fc.string({ unit: "binary" })),
      mutated,
      (main, shard) => {
        writeFileSync(join(folder, "main.cml"), main);
        writeFileSync(join(folder, "other.shard.cml"), shard);
        expectVerdict(new ManifestLoader().load(join(folder, "main.cml")));
      },
    );
    fc.assert(property, seeded(1, 1500));
  });

  test("documents made of the language's words in any arrangement", () => {
    const words = pieces.map((piece) => piece.replaceAll('"', ""));
    const keys = fc.constantFrom(...pieces.filter((piece) => !piece.startsWith('"')));
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom(...words),
        fc.constantFrom(null, true, 0, 1.5, 2n ** 64n),
        fc.array(tie("value"), { maxLength: 2 }),
        fc.dictionary(keys, tie("value"), { maxKeys: 3 }),
      ),
    }));
    const sections = fc.constantFrom(
      "include",
      "program",
      "children",
      "collections",
      "environments",
      "capabilities",
      "use",
      "offer",
      "expose",
      "facets",
      "config",
    );
    const entries = fc.array(fc.dictionary(keys, value, { maxKeys: 3 }), { maxLength: 2 });
    const property = fc.property(fc.dictionary(sections, fc.oneof(entries, value), { maxKeys: 3 }), (document) => {
      expectVerdict(new ManifestLoader().loadDocument(document as CmlDocument, { file: "main.cml" }));
    });
    fc.assert(property, seeded(1, 1500));
  });
});

test("a manifest with very many names has suggestions for only its first typos", () => {
  const protocol = Array.from({ length: 10_000 }, (_, index) => `name${index}`);
  const expose = [{ protocol: protocol.slice(0, 101).map((name) => `${name}x`), from: "self" }];
  const { errors } = load(JSON.stringify({ capabilities: [{ protocol }], expose }));
  expect([errors[0]?.help, errors[100]?.help]).toEqual(['did you mean "name0"?', expect.stringMatching(/^add /)]);
});
