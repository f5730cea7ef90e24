import { expect, test } from "vitest";
import { DecodeError, decode, fromJson, toJson } from "../../../runner/fidl/wire/index.ts";
import cases from "../../fixtures/cases/wire.json";
import { bytesOf, hexOf, topOf } from "./support.ts";

test.each(cases.filter(({ reject }) => !reject))(
  "$name encodes to its bytes and decodes from them",
  ({ fidl, hex, value }) => {
    const type = topOf(fidl);
    expect(hexOf(type, fromJson(type, value))).toBe(hex);
    expect(toJson(type, decode(type, bytesOf(hex)))).toEqual(value);
  },
);

test.each(cases.filter(({ reject }) => reject))("$name is refused: $reject", ({ fidl, hex }) => {
  const type = topOf(fidl);
  expect(() => decode(type, bytesOf(hex))).toThrow(DecodeError);
});
