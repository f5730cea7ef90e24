// The coder of a struct, table or union is compiled from source, with a line for each member. A loop that all of them
// shared would see every shape of object, and run several times slower. Only numbers and quoted keys enter that source.
import { mismatch, within } from "../errors.ts";
import { type Coder, isRecord } from "./coder.ts";

export interface Member {
  readonly key: string;
  readonly coder: Coder;
}

/**
 * Compiles the bodies of `encode(encoder, value, at, depth)` and `decode(decoder, at, depth)`. They call member N's coder
 * as `coderN`, and first set `member` to N, so that a fault says where it arose.
 */
export function link(
  members: readonly Member[],
  { encode, decode }: { readonly encode: string; readonly decode: string },
  helpers: object = {},
): Pick<Coder, "encode" | "decode"> {
  const locate = (index: number, error: unknown): unknown =>
    members[index] ? within(members[index].key, error) : error;
  const scope = { members, locate, isRecord, mismatch, ...helpers };
  const located = (body: string): string =>
    `{ let member = -1; try { ${body} } catch (error) { throw locate(member, error); } }`;
  const source = `"use strict";
    const { ${Object.keys(scope).join(", ")} } = scope;
    ${members.map((_, index) => `const coder${index} = members[${index}].coder;`).join("\n")}
    return { encode(encoder, value, at, depth) ${located(encode)}, decode(decoder, at, depth) ${located(decode)} };`;
  return new Function("scope", source)(scope);
}

/** Reads a member of `value`. One called `constructor` or `toString` must not be found on `Object.prototype`. */
export function memberSource(key: string): string {
  const quoted = JSON.stringify(key);
  return key in Object.prototype
    ? `(Object.hasOwn(value, ${quoted}) ? value[${quoted}] : undefined)`
    : `value[${quoted}]`;
}
