import fc from "fast-check";
import { expect, test } from "vitest";
import { DecodeError, decode, encode, type Type } from "../../../runner/fidl/wire/index.ts";
import { seeded } from "../../support/fuzz.ts";
import { FakeHandle, topOf } from "./support.ts";

/** A FIDL type as source, with the values that fit it. */
interface Sample {
  readonly fidl: string;
  readonly values: fc.Arbitrary<unknown>;
}

const plain = { noNullPrototype: true };
const sample = (fidl: string, values: fc.Arbitrary<unknown>): Sample => ({ fidl, values });
const integers = [8, 16, 32].flatMap((bits) => [
  sample(`int${bits}`, fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 })),
  sample(
    `uint${bits}`,
    fc.nat(2 ** (bits - 1) - 1).map((half) => half * 2 + 1),
  ),
]);
const handles = fc.constant(null).map(() => new FakeHandle());
const leaves = fc.constantFrom(
  ...integers,
  sample("bool", fc.boolean()),
  sample("int64", fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
  sample("uint64", fc.bigInt(0n, 2n ** 64n - 1n)),
  sample("float32", fc.float()),
  sample("float64", fc.double()),
  sample("string", fc.oneof(fc.string({ maxLength: 50, size: "max" }), fc.string({ unit: "binary" }))),
  sample("zx.Handle:EVENT", handles),
  sample("@ strict enum : int16 { A = -1; B = 300; }", fc.constantFrom(-1, 300)),
  sample("@ strict bits : uint64 { A = 1; B = 0x8000000000000000; }", fc.constantFrom(0n, 1n, 2n ** 63n + 1n)),
);

function listOf({ fidl, values }: Sample, minLength: number, maxLength: number) {
  return fc
    .array(values, { minLength, maxLength })
    .map((items) => (fidl === "uint8" ? Uint8Array.from(items as number[]) : items));
}

/** `@` marks where a layout gets a name of its own. Ordinals have gaps. */
function layout(kind: string, members: Sample[]): Sample {
  const body = members.map(({ fidl }, index) => `${kind === "struct" ? "" : `${index * 2 + 1}:`} m${index} ${fidl};`);
  const fields = members.map(({ values }, index) => [`m${index}`, values] as const);
  const values = kind.endsWith("union")
    ? fc.oneof(...fields.map(([key, one]) => fc.record({ [key]: one }, plain)))
    : fc.record(Object.fromEntries(fields), kind === "table" ? { ...plain, requiredKeys: [] } : plain);
  return sample(`@ resource ${kind} { ${body.join(" ")} }`, values);
}

const { struct } = fc.letrec<{ required: Sample; optional: Sample; struct: Sample; union: Sample }>((tie) => ({
  struct: fc
    .array(fc.oneof(tie("required"), tie("optional")), { maxLength: 4 })
    .map((members) => layout("struct", members)),
  union: fc
    .tuple(fc.constantFrom("strict union", "union"), fc.array(tie("required"), { minLength: 1, maxLength: 3 }))
    .map(([kind, members]) => layout(kind, members)),
  required: fc.oneof(
    { maxDepth: 3, depthIdentifier: "type" },
    { arbitrary: leaves, weight: 4 },
    tie("struct"),
    tie("union"),
    fc.array(tie("required"), { maxLength: 3 }).map((members) => layout("table", members)),
    tie("required").map((item) => sample(`vector<${item.fidl}>:3`, listOf(item, 0, 3))),
    tie("required").map((item) => sample(`array<${item.fidl}, 2>`, listOf(item, 2, 2))),
  ),
  optional: fc.oneof(
    { maxDepth: 3, depthIdentifier: "type" },
    fc.constantFrom(
      sample("string:optional", fc.option(fc.string())),
      sample("zx.Handle:optional", fc.option(handles)),
    ),
    tie("struct").map(({ fidl, values }) => sample(`box<${fidl}>`, fc.option(values))),
    tie("union").map(({ fidl, values }) => sample(`${fidl}:optional`, fc.option(values))),
  ),
}));

const typesWithValues = struct.chain(({ fidl, values }) =>
  fc.tuple(fc.constant(fidl), fc.array(values, { minLength: 3, maxLength: 3 })),
);

function compiled(fidl: string): Type {
  let count = 0;
  const named = fidl.slice(1).replaceAll("@", () => `@generated_name("T${count++}")`);
  return topOf(`${fidl.includes("zx.") ? "using zx;" : ""} type Top = ${named};`);
}

function send(type: Type, value: unknown) {
  const { bytes, handles } = encode(type, value);
  return { bytes: bytes.slice(), handles: handles.map(({ handle }) => handle) };
}

/** Everything in a value, at any depth. */
function partsOf(value: unknown): unknown[] {
  const isLeaf = typeof value !== "object" || value === null || value instanceof FakeHandle;
  return [value, ...(isLeaf ? [] : Object.values(value).flatMap(partsOf))];
}

test("random values of random types come back as they went", () => {
  fc.assert(
    fc.property(typesWithValues, ([fidl, values]) => {
      const type = compiled(fidl);
      for (const value of values) {
        const { bytes, handles } = send(type, value);
        expect(decode(type, bytes, 0, handles)).toStrictEqual(value);
      }
    }),
    seeded(7, 250),
  );
});

test("a mutated message is refused or decodes consistently, and no handle is leaked", () => {
  const mutation = fc.record({
    edits: fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 4, 8, 16, 0x80, 0xff)), { minLength: 1, maxLength: 2 }),
    moreBytes: fc.constantFrom(0, 0, 0, 0, 0, -8, -1, 8),
    moreHandles: fc.constantFrom(0, 0, 0, 0, 0, -1, 1),
  });
  const outcomes = { refused: 0, decoded: 0 };
  fc.assert(
    fc.property(typesWithValues, fc.array(mutation, { minLength: 25, maxLength: 25 }), ([fidl, [value]], mutations) => {
      const type = compiled(fidl);
      const original = send(type, value);
      for (const { edits, moreBytes, moreHandles } of mutations) {
        const bytes = Uint8Array.from(
          { length: original.bytes.length + moreBytes },
          (_, at) => original.bytes[at] ?? 0,
        );
        for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
        const all: FakeHandle[] = [];
        const given = Array.from(
          { length: Math.max(0, original.handles.length + moreHandles) },
          () => new FakeHandle(undefined, undefined, all),
        );
        let decoded: unknown;
        try {
          decoded = decode(type, bytes, 0, given);
          outcomes.decoded++;
        } catch (error) {
          expect(error).toBeInstanceOf(DecodeError);
          outcomes.refused++;
        }
        const parts = partsOf(decoded);
        expect(all.map(({ isValid }) => isValid)).toEqual(all.map((handle) => parts.includes(handle)));
        if (decoded === undefined || parts.some((part) => Object.hasOwn(Object(part), "$unknown"))) continue;

        const again = send(type, decoded);
        expect(decode(type, again.bytes, 0, again.handles)).toStrictEqual(decoded);
        // Only a table, which may drop fields, and a NaN, which has many forms, can have a second encoding.
        if (!fidl.includes("table") && !parts.includes(Number.NaN)) expect(again.bytes).toEqual(bytes);
      }
    }),
    seeded(8, 200),
  );
  expect(Math.min(outcomes.refused, outcomes.decoded)).toBeGreaterThan(300);
});

test("a string is taken or refused just as Node's strict conversions would", () => {
  const type = topOf("library test; type Top = struct { text string; };");
  const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  const edges = [
    0x00, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc2, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5, 0xff,
  ];
  const units = [
    0x00, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xd800, 0xdbff, 0xdc00, 0xdfff, 0xe000, 0xfeff, 0xfffd, 0xffff,
  ];
  const few = (of: number[]) => fc.array(fc.constantFrom(...of), { minLength: 1, maxLength: 4 });
  const attempt = (task: () => unknown) => {
    try {
      return task();
    } catch {
      return "refused";
    }
  };
  const check = (bytes: number[], codes: number[], before: string) => {
    const data = Buffer.concat([Buffer.from(before), Buffer.from(bytes)]);
    const message = Buffer.from(encode(type, { text: "x".repeat(data.length) }).bytes);
    data.copy(message, 16);
    expect(attempt(() => decode(type, message))).toEqual(attempt(() => ({ text: strict.decode(data) })));

    const text = before + String.fromCharCode(...codes);
    const written = attempt(() => Buffer.from(encode(type, { text }).bytes).subarray(16, 16 + Buffer.byteLength(text)));
    expect(written).toEqual(text.isWellFormed() ? Buffer.from(text) : "refused");
  };
  fc.assert(
    fc.property(few(edges), few(units), fc.constantFrom("", "x".repeat(38), "é".repeat(50)), check),
    seeded(8, 3000),
  );
});
