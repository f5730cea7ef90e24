import { DecodeError, EncodeError, persist, unpersist } from "realm-runner";
import { $Dictionary, $DictionaryEntry } from "realm-runner/fidl/fuchsia.data";
import { $Interest, $Severity } from "realm-runner/fidl/fuchsia.diagnostics.types";
import { $Buffer, $Data } from "realm-runner/fidl/fuchsia.mem";
import { expect, test } from "vitest";
import { launchFiles } from "../../support/realm.ts";

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex");
const INTEREST = ["0001020000000000", "0100000000000000", "ffffffffffffffff", "4000000000000100"].join("");

test("a value is persisted as the 8-byte header and then its wire format", () => {
  expect(hex(persist($Interest, { minSeverity: 0x40 }))).toBe(INTEREST);
  expect(unpersist($Interest, Buffer.from(INTEREST, "hex"))).toEqual({ minSeverity: 0x40 });
});

test("a persisted value may be larger than a message, and its bytes are its own", () => {
  const bytes = new Uint8Array(300_000).map((_, index) => index);
  const persisted = persist($Data, { bytes });
  persist($Dictionary, { entries: [{ key: "other", value: null }] });
  expect(Buffer.compare(unpersist($Data, persisted).bytes, bytes)).toBe(0);
});

test.each([
  ["too short", "0001", "too few for the header"],
  ["text", hex(Buffer.from("{ minSeverity }")), "do not start with 00 01"],
  ["wire format 1", INTEREST.replace("000102", "000100"), "wire format 1"],
  ["cut off", INTEREST.slice(0, -8), "too few bytes"],
  ["followed by more", `${INTEREST}${"00".repeat(8)}`, "left over"],
])("bytes that are %s are refused", (_, given, reason) => {
  const read = () => unpersist($Interest, Buffer.from(given, "hex"));
  expect(read).toThrow(DecodeError);
  expect(read).toThrow(reason);
});

test("a handle, a wrong value and a type that is no layout are refused", async () => {
  const { zx } = await launchFiles({ "root.cml": {} });
  using vmo = zx.createVmo(8);
  expect(() => persist($Buffer, { vmo, size: 8n })).toThrow("holds a handle");
  expect(vmo.isValid).toBe(true);
  expect(() => persist($DictionaryEntry, { key: 1, value: null })).toThrow(EncodeError);
  expect(() => persist($Severity, 0x40)).toThrow("struct, table or union");
});
