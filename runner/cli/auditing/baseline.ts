// A list of the faults that a project has accepted for now. It names no line, so that it survives edits.
import { existsSync } from "node:fs";
import { dirname, isAbsolute, resolve } from "node:path";
import { parseJson5 } from "../../manifest/index.ts";
import type { RouteRow } from "../../routing/index.ts";
import { displayPath, portablePath, readSource, replaceFile, UserError } from "../../source/index.ts";
import type { RootAudit } from "./roots.ts";

const VERSION = 1;

interface Fault {
  /** From the baseline's folder. */
  readonly root: string;
  readonly moniker: string;
  readonly decl: string;
  readonly type: string;
  readonly name: string;
  readonly outcome: string;
}

const KEYS = ["root", "moniker", "decl", "type", "name", "outcome"] as const;

export class Baseline {
  readonly #path: string;
  #faults: ReadonlyMap<string, Fault>;

  /** Throws `UserError` if the file is not a baseline, or is missing when it must be there. */
  constructor(path: string, { mayBeMissing }: { mayBeMissing: boolean }) {
    this.#path = resolve(path);
    this.#faults = byKey(mayBeMissing && !existsSync(path) ? [] : read(this.#path));
  }

  has(root: string, row: RouteRow): boolean {
    return this.#faults.has(keyOf(this.#faultOf(root, row)));
  }

  /** How many of its faults the audited roots no longer have. */
  countFixed(audits: readonly RootAudit[]): number {
    const found = byKey(this.#faultsOf(audits));
    const others = byKey(this.#ofOtherRoots(audits));
    return [...this.#faults.keys()].filter((key) => !found.has(key) && !others.has(key)).length;
  }

  /** Keeps the faults of roots that were not audited, unless their manifests are gone. */
  update(audits: readonly RootAudit[]): void {
    const kept = this.#ofOtherRoots(audits).filter(
      ({ root }) => root.startsWith("builtin:") || existsSync(resolve(dirname(this.#path), root)),
    );
    this.#faults = byKey([...kept, ...this.#faultsOf(audits)]);
    const lines = [...this.#faults.keys()].sort().map((key) => `\n    ${key}`);
    replaceFile(this.#path, `{\n  "version": ${VERSION},\n  "faults": [${lines.join(",")}\n  ]\n}\n`);
  }

  #ofOtherRoots(audits: readonly RootAudit[]): Fault[] {
    const roots = new Set(audits.map(({ root }) => this.#nameOf(root)));
    return [...this.#faults.values()].filter(({ root }) => !roots.has(root));
  }

  #faultsOf(audits: readonly RootAudit[]): Fault[] {
    return audits.flatMap(({ root, failures }) => [...failures].map((row) => this.#faultOf(root, row)));
  }

  #faultOf(path: string, { moniker, decl, type, name, outcome }: RouteRow): Fault {
    const root = this.#nameOf(path);
    // The row of an invalid root names it from the working directory.
    return { root, moniker, decl, type, name: moniker === "." && decl === "child" ? root : name, outcome };
  }

  #nameOf(root: string): string {
    return isAbsolute(root) ? portablePath(dirname(this.#path), root) : root;
  }
}

function keyOf(fault: Fault): string {
  return JSON.stringify(fault, [...KEYS]);
}

function byKey(faults: readonly Fault[]): Map<string, Fault> {
  return new Map(faults.map((fault) => [keyOf(fault), fault]));
}

function read(path: string): Fault[] {
  const file = readSource(path);
  const remedy = !file.ok && file.fault === "not-found" ? "; write it with --update-baseline" : "";
  if (!file.ok) throw new UserError(`the baseline ${displayPath(path)} ${file.reason}${remedy}`);
  const json = parseJson5(file.source);
  if (!json.ok) throw new UserError([json.diagnostic]);
  const { version, faults } = Object(json.value) as { version?: unknown; faults?: unknown };
  const isFault = (each: unknown): each is Fault => KEYS.every((key) => typeof Object(each)[key] === "string");
  if (version === VERSION && Array.isArray(faults) && faults.every(isFault)) return faults;
  throw new UserError(`${displayPath(path)} is not a baseline of version ${VERSION}; delete it, or name another file`);
}
