import type { SourceFile } from "../../source/index.ts";
import type { Attribute, Declaration, Element, LibraryLine, Using } from "./syntax/ast.ts";
import type { Version } from "./versions.ts";

/** When an element exists: from `added` up to, but not including, `removed`. "Never" is infinity. */
export interface Lifetime {
  readonly added: Version;
  readonly deprecated: Version;
  readonly removed: Version;
  /** Set only where the element's own `@available` ends it. */
  readonly ending?: { readonly how: "removed" | "replaced"; readonly renamed?: string; readonly attribute: Attribute };
  readonly parent?: Lifetime;
}

export interface Import {
  readonly using: Using;
  readonly library: Library;
  used: boolean;
}

/** Where a library's files came from: the caller, a folder of `fidlPaths`, or this package. */
export type Origin = "given" | "path" | "bundled";

/** The files of one library, with what holds at all of its versions. */
export interface Library {
  /** The `library` lines of all its files as one. */
  readonly line: LibraryLine;
  readonly name: string;
  readonly origin: Origin;
  /** The experimental flags of fidlc that it is compiled with. */
  readonly experiments: ReadonlySet<string>;
  /** By the name that the file uses: an import holds for one file. */
  readonly imports: ReadonlyMap<SourceFile, ReadonlyMap<string, Import>>;
  /** By name, inline layouts included. A name may have a different declaration at each version. */
  readonly declarations: ReadonlyMap<string, readonly Declaration[]>;
  readonly platform: string;
  readonly lifetimes: ReadonlyMap<Element, Lifetime>;
  /** How many methods `compose` has brought in so far, at every version. */
  composedMethods: number;
}

/** Reads what an earlier phase stored. A phase runs only if the earlier ones succeeded, so a missing entry is a bug here. */
export function known<Key, Value>(facts: ReadonlyMap<Key, Value>, key: Key): Value {
  const value = facts.get(key);
  if (value === undefined) throw new Error("the FIDL compiler needed a result that no earlier phase gave");
  return value;
}
