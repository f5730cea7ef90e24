import { describe, expect, test } from "vitest";
import {
  decode,
  EncodeError,
  encode,
  fromJson,
  OBJECT_TYPES,
  SAME_RIGHTS,
  toJson,
} from "../../../runner/fidl/wire/index.ts";
import { Rights } from "../../../runner/kernel/index.ts";
import { bytesOf, FakeHandle, hexOf, topOf } from "./support.ts";

const PRESENT = "ffffffffffffffff";
const holding = (type: string, rest = "") =>
  topOf(`${type.includes("zx.") ? "using zx;" : ""} type Top = resource struct { v ${type}; }; ${rest}`);

test.each([
  ["bool", 1, "Top.v: expected a boolean, got 1"],
  ["uint8", 256, "expected an integer from 0 to 255, got 256"],
  ["int32", 1.5, "got 1.5"],
  ["uint32", Number.NaN, "got NaN"],
  ["uint16", undefined, "got undefined"],
  ["int64", 1, "expected a bigint"],
  ["uint64", -1n, "got -1n"],
  ["int64", 2n ** 63n, "from -2^63 to 2^63-1"],
  ["float32", 1e39, "within the range of float32"],
  ["float64", "1", 'expected a number, got "1"'],
  ["string", null, "expected a string, got null"],
  ["string:3", "abcd", "4 bytes, over its bound of 3"],
  ["string:3", "éé", "4 bytes, over its bound of 3"],
  ["string", "\ud800", "lone surrogate"],
  ["string", "a".repeat(65521), "over the limit of 65536 bytes"],
  ["vector<bool>:1", [true, true], "2 elements, over its bound of 1"],
  ["vector<uint8>", "ab", "expected a Uint8Array"],
  ["vector<uint8>", [1, 300], "Top.v[1]: expected an integer"],
  ["array<int8, 2>", [1], "expected exactly 2 elements, got 1"],
  [
    "vector<struct { long_name table { 1: n int8; }; }>",
    [{ longName: {} }, { longName: { n: "" } }],
    "Top.v[1].longName.n: ",
  ],
  ["struct {}", [], "expected an object, got an array"],
  ["strict enum { A = 1; }", 2, "2 is not a member of the strict enum test.x/V"],
  ["strict bits : uint64 { A = 1; }", 2n ** 40n + 1n, "0x10000000000 is not among the strict bits"],
  ["union { 1: a bool; 2: b bool; }", {}, "exactly one of the keys a, b; got none"],
  ["union { 1: a bool; 2: b bool; }", { a: true, b: true }, "got a, b"],
  ["union { 1: a bool; }", { $unknown: 2n }, "an unknown member of a union cannot be sent"],
  ["zx.Handle", {}, "expected a handle"],
])("a value that does not fit %s fails in the sender (%#)", (type, value, message) => {
  const attempt = () => encode(holding(type), { v: value });
  expect(attempt).toThrow(EncodeError);
  expect(attempt).toThrow(message);
});

test("a value that holds itself fails at the depth limit", () => {
  const loop = { v: {} };
  loop.v = loop;
  expect(() => encode(holding("box<Top>"), loop)).toThrow("nested deeper than the limit of 32");
});

test("the header's room is zero and counts towards the limit", () => {
  const type = holding("vector<uint8>");
  const full = { v: new Uint8Array(65536 - 16).fill(1) };
  expect(encode(type, full).bytes).toHaveLength(65536);
  expect(() => encode(type, full, 16)).toThrow("over the limit of 65536 bytes");
  const { bytes } = encode(type, { v: [7] }, 16);
  expect(Buffer.from(bytes)).toEqual(bytesOf(`${"00".repeat(16)} 0100000000000000 ${PRESENT} 0700000000000000`));
  expect(decode(type, bytes, 16)).toEqual({ v: Uint8Array.of(7) });
  expect(() => decode(type, new Uint8Array(65544))).toThrow("65544 bytes, over the limit");
});

test("a decoded value shares no memory with the message, wherever that lies", () => {
  const type = holding("vector<uint8>");
  const pool = bytesOf(`eeeeee 0100000000000000 ${PRESENT} 0700000000000000 ee`);
  const value = decode(type, pool.subarray(3, 27));
  pool.fill(0);
  decode(type, encode(type, { v: [9] }).bytes);
  expect(value).toEqual({ v: Uint8Array.of(7) });
});

test("a getter that itself encodes does not disturb the message", () => {
  const type = holding("vector<string>");
  const v = Object.defineProperty(["a", ""], 1, { get: () => hexOf(type, { v: [] }) });
  expect(decode(type, encode(type, { v }).bytes)).toEqual({ v: ["a", `0000000000000000${PRESENT}`] });
});

test("a count that the message cannot hold is refused, even if the size wraps at 32 bits", () => {
  expect(() => decode(holding("vector<uint64>"), bytesOf(`0000002000000000 ${PRESENT}`))).toThrow(
    "Top.v: too few bytes",
  );
});

test("every byte of padding is checked, and no byte of data is taken for padding", () => {
  for (let used = 1; used <= 8; used++) {
    const types = [
      holding(`array<uint8, ${used}>`),
      topOf(`type Top = struct { v array<uint8, ${used}>; n array<uint64, 1>; };`),
    ];
    for (const [index, type] of types.entries()) {
      const accepts = (at: number) => {
        try {
          return Boolean(decode(type, new Uint8Array(8 + index * 8).fill(0x80, at, at + 1)));
        } catch {
          return false;
        }
      };
      const bytes = [0, 1, 2, 3, 4, 5, 6, 7];
      expect(bytes.filter(accepts)).toEqual(bytes.slice(0, used));
    }
  }
});

test("a string of any short length comes back whole, wherever a character that is not ASCII lies in it", () => {
  const type = holding("string");
  const strings = Array.from({ length: 49 }, (_, length) => {
    const ascii = Array.from({ length }, (_, at) => String.fromCharCode((length * 29 + at * 37) % 128));
    return [ascii, ...ascii.flatMap((_, at) => ["é", "\u0100", "😀"].map((other) => ascii.with(at, other)))];
  }).flatMap((lists) => lists.map((characters) => characters.join("")));
  expect(strings.map((v) => decode(type, encode(type, { v }).bytes).v)).toEqual(strings);
});

test("a stray high byte is refused at every place in a short string", () => {
  const type = holding("string");
  for (let length = 1; length <= 48; length++) {
    const bytes = encode(type, { v: "a".repeat(length) }).bytes.slice();
    for (let at = 0; at < length; at++)
      expect(() => decode(type, bytes.with(16 + at, 0x80))).toThrow("not valid UTF-8");
  }
});

test("a real U+FFFD is data, and a cut sequence is not", () => {
  const type = holding("string");
  expect(decode(type, bytesOf(`0300000000000000 ${PRESENT} efbfbd0000000000`))).toEqual({ v: "\ufffd" });
  expect(() => decode(type, bytesOf(`0200000000000000 ${PRESENT} efbf000000000000`))).toThrow("not valid UTF-8");
});

test("members named like those of Object.prototype are never read from it", () => {
  const type = topOf(`type Top = struct {
    constructor string:optional; t table { 1: to_string bool; 2: set bool; }; u union { 1: value_of bool; 2: n int8; };
  };`);
  const { constructor: absent, t, u } = decode(type, encode(type, { t: { set: true }, u: { n: 1 } }).bytes) as never;
  expect([absent, t.toString, t.set, u.valueOf, u.n]).toEqual([null, undefined, true, undefined, 1]);
});

describe("unknown data", () => {
  test("flexible enums and bits keep their number", () => {
    const type = topOf("type Top = struct { e enum : uint8 { A = 1; }; b bits : uint8 { A = 1; }; };");
    expect(decode(type, bytesOf("09f0000000000000"))).toEqual({ e: 9, b: 0xf0 });
    expect(hexOf(type, { e: 9, b: 0xf0 })).toBe("09f0000000000000");
  });

  test("a table drops an unknown field and closes its handles", () => {
    const handle = new FakeHandle();
    const bytes = bytesOf(`0200000000000000 ${PRESENT} 0000000000000000 0800000001000000 ffffffff00000000`);
    expect(decode(topOf("type Top = table { 1: n int32; };"), bytes, 0, [handle])).toEqual({});
    expect(handle.isValid).toBe(false);
  });

  test("a flexible union gives all 64 bits of an unknown ordinal", () => {
    const value = decode(topOf("type Top = union { 1: n int32; };"), bytesOf("0100000001000000 0500000000000100"));
    expect(value).toEqual({ $unknown: 2n ** 32n + 1n });
  });
});

describe("handles", () => {
  const { VMO, EVENT, CHANNEL } = OBJECT_TYPES;
  const pair = holding("array<zx.Handle:<VMO, zx.Rights.READ, optional>, 2>");

  test("each is listed in order, with the type and rights that the receiver is to get", () => {
    const type = topOf("using zx; protocol P {}; type Top = resource struct { a vector<zx.Handle>; b client_end:P; };");
    const [a, b] = [new FakeHandle(), new FakeHandle(CHANNEL)];
    expect(encode(type, { a: [a], b }).handles).toEqual([
      { handle: a, type: 0, rights: SAME_RIGHTS },
      { handle: b, type: CHANNEL, rights: 0xf00e },
    ]);
  });

  test("a failed encode names the cause and consumes none", () => {
    const [good, closed] = [new FakeHandle(VMO), new FakeHandle(VMO)];
    closed.close();
    expect(() => encode(pair, { v: [good, new FakeHandle(EVENT)] })).toThrow(
      "v[1]: expected a handle of type VMO, got EVENT",
    );
    expect(() => encode(pair, { v: [good, new FakeHandle(VMO, Rights.WRITE)] })).toThrow("lacks the rights READ");
    expect(() => encode(pair, { v: [good, closed] })).toThrow("is closed");
    expect(() => encode(pair, { v: [good, good] })).toThrow("in the message twice");
    expect(good.isValid).toBe(true);
  });

  test("a message holds at most 64", () => {
    const many = (length: number) => ({ v: Array.from({ length }, () => new FakeHandle()) });
    expect(encode(holding("vector<zx.Handle>"), many(64)).handles).toHaveLength(64);
    expect(() => encode(holding("vector<zx.Handle>"), many(65))).toThrow("limit of 64 handles");
  });

  test("the receiver drops extra rights", () => {
    expect(decode(pair, bytesOf("00000000ffffffff"), 0, [new FakeHandle(VMO)])).toMatchObject({
      v: [null, { rights: Rights.READ, isValid: true }],
    });
  });

  test.each([
    [PRESENT, [VMO, EVENT], "expected a handle of type VMO"],
    [PRESENT, [VMO], "too few handles"],
    [PRESENT, [VMO, VMO, VMO], "handles are left over"],
    ["ffffffff01000000", [VMO, VMO], "neither all zeros nor all ones"],
  ])("a failed decode of %s with types %j closes every handle", (hex, types, message) => {
    const all: FakeHandle[] = [];
    const handles = types.map((type) => new FakeHandle(type, 0xffff, all));
    expect(() => decode(pair, bytesOf(hex), 0, handles)).toThrow(message);
    expect(all.filter(({ isValid }) => isValid)).toEqual([]);
  });

  test("an envelope must count the handles beneath it", () => {
    const type = topOf("using zx; type Top = resource union { 1: h zx.Handle; };");
    expect(hexOf(type, { h: new FakeHandle() })).toBe("0100000000000000ffffffff01000100");
    const uncounted = bytesOf("0100000000000000 ffffffff00000100");
    expect(() => decode(type, uncounted, 0, [new FakeHandle()])).toThrow("counts 0 handles, but its value has 1");
  });
});

describe("JSON", () => {
  const type = topOf(`type Top = table {
    1: big_number int64; 2: floats vector<float64>; 3: colors vector<enum { RED = 1; }>; 4: flags vector<bits : uint64 {}>;
  };`);

  test("what JSON has no number for is a string, and members keep their FIDL names", () => {
    const value = { bigNumber: -5n, floats: [Number.NaN, -Infinity, -0, 0.5], colors: [1, 2], flags: [3n, 2n ** 63n] };
    const json = {
      big_number: "-5",
      floats: ["NaN", "-Infinity", "-0", 0.5],
      colors: ["RED", 2],
      flags: [3, "9223372036854775808"],
    };
    expect(toJson(type, value)).toEqual(json);
    expect(fromJson(type, json)).toEqual(value);
  });

  test.each([
    [{ bigNumber: "1" }, 'Top: there is no member "bigNumber"'],
    [{ big_number: 2 ** 60 }, "Top.big_number: expected a 64-bit integer as a decimal string"],
    [{ colors: ["toString"] }, "Top.colors[0]: expected one of RED"],
  ])("%j is refused", (json, message) => {
    expect(() => fromJson(type, json)).toThrow(message);
  });
});
