// The reader, on bytes that our writer did not make. Their layouts are from Fuchsia's format document and its tests.
import fc from "fast-check";
import { expect, test } from "vitest";
import { toPlainData } from "../../runner/manager/diagnostics/inspect/hierarchy.ts";
import { Reading, readVmo } from "../../runner/manager/diagnostics/inspect/read-vmo.ts";
import { seeded } from "../support/fuzz.ts";
import { HEADER_V1, hexOf, vmoOf } from "./support.ts";

function read(bytes: Buffer) {
  const reading = new Reading();
  const result = readVmo(bytes, reading);
  return { data: result && toPlainData(result.root), links: result?.links, errors: reading.errors };
}

const NAME = `0109110000000000 ${hexOf("test-rust-inspect")}`;
/** A node at index 3, which has the name at 2, as do the values under it. */
const PARENT = {
  0: "0102020049 4e5350 0000000000000000 0000000000000000",
  2: "0009010000000000 6e",
  3: "0003000000020000",
};

test.each([
  ["a double", "0106030000020000 000000000000f03f", 1],
  ["an integer", "0104030000020000 fbffffffffffffff", -5n],
  ["an unsigned integer", "0105030000020000 ffffffffffffffff", 2n ** 64n - 1n],
  ["a boolean", "010d030000020000 0100000000000000", true],
  ["a node", "0103030000020000 0000000000000000", {}],
  ["bytes in an extent", "0107030000020000 0a00000004000010", new Uint8Array(Buffer.from("test-rust-"))],
  ["text in an extent", "0107030000020000 1100000004000000", "test-rust-inspect"],
  ["text in a string reference", "0107030000020000 0000000006000020", "ab"],
  [
    "strings, one of them unset",
    "010b030000020000 0e03000000000000 06000000 00000000 07000000",
    ["ab", "", "abcdtest-r"],
  ],
  ["integers", "010b030000020000 0402000000000000 0100000000000000 ffffffffffffffff", [1n, -1n]],
  [
    "a linear histogram",
    `020b030000020000 1505000000000000 ${["05", "0a", "0f", "14", "19"].map((byte) => byte.padEnd(16, "0")).join("")}`,
    { floor: 5n, step: 10n, counts: [15n, 20n, 25n] },
  ],
  [
    "an exponential histogram",
    `020b030000020000 2406000000000000 ${["01", "02", "03", "00", "07", "00"].map((byte) => byte.padEnd(16, "0")).join("")}`,
    { floor: 1n, initialStep: 2n, stepMultiplier: 3n, counts: [0n, 7n, 0n] },
  ],
])("a block that holds %s is read", (_, block, value) => {
  const bytes = vmoOf({
    ...PARENT,
    4: `0108000000000000 ${hexOf("test-rust-inspect")}`,
    6: `000e000000010000 02000000 ${hexOf("ab")}`,
    7: `000e040000010000 0a000000 ${hexOf("abcd")}`,
    8: block,
  });
  expect(read(bytes)).toEqual({ data: { n: { n: value } }, links: [], errors: [] });
});

test("version 1 has a header of 16 bytes and names in NAME blocks, and a link is left for the client to follow", () => {
  const bytes = vmoOf({
    0: HEADER_V1,
    1: "0009010000000000 6c",
    2: "0003000000040000",
    3: `0009050000000000 ${hexOf("l-123")}`,
    4: NAME,
    6: "010c020000010000 0300000000000010",
  });
  expect(read(bytes)).toMatchObject({
    data: { "test-rust-inspect": {} },
    links: [{ name: "l", content: "l-123", isInline: true, parent: { name: "test-rust-inspect" } }],
    errors: [],
  });
});

test("what is under a tombstone is left out, and is no error; nor is a frozen copy, or text that is not UTF-8", () => {
  const bytes = vmoOf({
    0: "01020200494e5350 feffffffffffffff 0010000000000000",
    2: "000e000000010000 02000000 fe61",
    3: "000a000000000000 0100000000000000",
    4: "0003030000020000",
    5: "0004040000020000",
    6: "000d000000020000",
  });
  expect(read(bytes)).toMatchObject({ data: { "\ufffda": false }, errors: [] });
});

const GOOD = { ...PARENT, 4: "0009020000000000 6f6b", 5: "0004000000040000 0700000000000000" };

test.each([
  ["a name that is no string", { 8: "0004030000050000" }, "block 5, which is not a string"],
  ["a name past the end", { 8: "0004030000ffffff" }, "runs past the end"],
  ["a name longer than its block", { 7: "0009ff0000000000", 8: "0004030000070000" }, "longer than that block"],
  ["an unknown type", { 8: "0063" }, "unknown type 99"],
  ["an order that is too large", { 8: "0f04" }, "the order 15"],
  ["too many elements", { 8: "010b030000020000 04ff" }, "255 elements do not fit"],
  ["too few for a histogram", { 8: "020b030000020000 1504" }, "too few"],
  ["an unknown format", { 8: "0007030000020000 0000000000000030" }, "format, 3"],
  [
    "a length of 4 GiB over a ring of extents",
    { 7: "0008070000000000", 8: "0007030000020000 ffffffff07000000" },
    "only 8 of",
  ],
  [
    "nodes that are each other's parent",
    { 7: "0003080000020000", 8: "0003070000020000" },
    "no node leads to are left out (2)",
  ],
  ["a write under way", { 0: "01020200494e5350 0300000000000000" }, "in the middle of a write"],
  ["fewer bytes than its header says", { 0: "01020200494e5350 0000000000000000 00200000" }, "4,096 of its 8,192 bytes"],
])("a VMO with %s gives the rest, and an error", (_, fault, error) => {
  expect(read(vmoOf({ ...GOOD, ...fault }))).toMatchObject({
    data: { ok: 7n },
    errors: [expect.stringContaining(error)],
  });
});

test.each([
  ["no bytes", Buffer.alloc(0), "not an Inspect VMO"],
  ["only zeros", Buffer.alloc(4096), "not an Inspect VMO"],
  ["a later version", vmoOf({ ...GOOD, 0: "01020300494e5350" }), "not of version 1 or 2"],
])("%s give only an error", (_, bytes, error) => {
  expect(read(bytes)).toMatchObject({ data: undefined, errors: [expect.stringContaining(error)] });
});

test("a small VMO cannot stand for unbounded text or depth", () => {
  const index = (value: number) => Buffer.from([value, value >> 8, value >> 16]).toString("hex");
  const arrays = Array.from({ length: 140 }, (_, at) => [
    256 + 128 * at,
    `070b000000020000 0eff000000000000 ${"80000000".repeat(255)}`,
  ]);
  const wide = read(vmoOf({ ...PARENT, 128: "070e000000010000 f4070000", ...Object.fromEntries(arrays) }, 2 ** 19));
  expect(wide.errors).toEqual([expect.stringContaining("64 MiB of text")]);
  const chain = Array.from({ length: 20_000 }, (_, at) => [4 + at, `0003${index(3 + at)}020000`]);
  expect(read(vmoOf({ ...PARENT, ...Object.fromEntries(chain) }, 2 ** 19)).errors[0]).toContain("more than 256 deep");
});

test("no damage to a VMO makes the reader throw, and a cut is always reported", () => {
  const whole = vmoOf(
    {
      ...GOOD,
      0: "01020200494e5350 0000000000000000 00010000",
      6: `000e070000010000 0a000000 ${hexOf("abcd")}`,
      7: `0008000000000000 ${hexOf("efghij")}`,
      8: "020b030000060000 1505",
      12: "010b030000040000 0e02000000000000 06000000 02000000",
      14: "000c030000020000 06",
      15: "0007030000020000 0000000006000020",
    },
    256,
  );
  expect(read(whole).errors).toEqual([]);
  const edits = fc.array(fc.tuple(fc.nat(255), fc.oneof(fc.nat(16), fc.nat(255))), { maxLength: 12 });
  fc.assert(
    fc.property(edits, fc.integer({ min: 32, max: 400 }), (changes, length) => {
      const bytes = Buffer.from(whole.subarray(0, length));
      if (length < whole.length) expect(read(bytes).errors).not.toEqual([]);
      for (const [at, byte] of changes) bytes[at] = byte;
      const { data, errors } = read(bytes);
      expect(data !== undefined || errors.length > 0).toBe(true);
    }),
    seeded(19, 3000),
  );
});
