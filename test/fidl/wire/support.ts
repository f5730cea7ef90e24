import { expect } from "vitest";
import { describeLibraries } from "../../../runner/fidl/codegen/index.ts";
import { compile } from "../../../runner/fidl/compiler/index.ts";
import { encode, OBJECT_TYPES, type Type } from "../../../runner/fidl/wire/index.ts";
import { sources } from "../compiler/support.ts";

/** The descriptor of the type called `Top`. */
export function topOf(source: string): Type {
  const { libraries, diagnostics } = compile(sources(source));
  expect(diagnostics).toEqual([]);
  return describeLibraries(libraries).types.get(`${libraries[libraries.length - 1].name}/Top`) as Type;
}

export const hexOf = (type: Type, value: unknown) => Buffer.from(encode(type, value).bytes).toString("hex");
export const bytesOf = (hex: string) => Buffer.from(hex.replaceAll(" ", ""), "hex");

/** A handle as the codec sees one. Those that it is replaced by are added to `all`, so that leaks can be counted. */
export class FakeHandle {
  isValid = true;

  constructor(
    readonly type: number = OBJECT_TYPES.EVENT,
    readonly rights = 0xffff,
    readonly all: FakeHandle[] = [],
  ) {
    all.push(this);
  }

  close() {
    if (!this.isValid) throw new Error("closed twice");
    this.isValid = false;
  }

  replace(rights: number) {
    this.close();
    return new FakeHandle(this.type, rights, this.all) as this;
  }
}
