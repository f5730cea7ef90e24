import { DirectoryNode, type Entry, type Node } from "../../io/index.ts";
import type { CapabilityKind } from "../../manifest/index.ts";
import { direntTypeOf } from "../capabilities/provider.ts";

/** A dictionary that a manifest fills, as a directory. Each entry is routed when it is opened. */
export class StaticDictionary extends DirectoryNode {
  readonly #kinds: ReadonlyMap<string, CapabilityKind>;
  readonly #member: (key: string) => Node | undefined;

  constructor(kinds: ReadonlyMap<string, CapabilityKind>, member: (key: string) => Node | undefined) {
    super();
    this.#kinds = kinds;
    this.#member = member;
  }

  /** A key that it lacks is routed all the same, so that the failure is explained. */
  lookup(key: string): Node | undefined {
    return this.#member(key);
  }

  entries(): Entry[] {
    return Array.from(this.#kinds, ([name, kind]) => ({ name, type: direntTypeOf(kind) }));
  }
}
