// What an editor asks about FIDL: the names that a file declares, and what the name at a place stands for.
import type { Diagnostic, Location, SourceFile } from "../../source/index.ts";
import { type CompileOptions, compile } from "./compile.ts";
import { locate, Reporter } from "./reporter.ts";
import type { Snapshot } from "./snapshot.ts";
import type { Element, Member, Span } from "./syntax/ast.ts";
import { parseFile } from "./syntax/parse-file.ts";
import { attributeOf, inlineLayoutsOf, isAnonymous, membersOf, typesOf } from "./syntax/walk.ts";

const UNBOUNDED = 0xffff_ffff;

export interface FidlSymbol {
  readonly kind: Element["kind"];
  readonly name: string;
  readonly location: Location;
  /** For a discoverable protocol or a service, the name that a manifest gives it. */
  readonly capability?: string | undefined;
  /** With those of its inline layouts. */
  readonly members: readonly FidlSymbol[];
}

export interface Described extends Pick<FidlSymbol, "kind" | "name" | "location"> {
  readonly doc: string | undefined;
  /** Its size, ordinal or value. Undefined if an error stopped the compiler before it knew. */
  readonly facts: string | undefined;
}

export interface Analysis {
  readonly diagnostics: readonly Diagnostic[];
  /** The declaration that is at a place, or that the name there refers to. */
  symbolAt(place: Location): Described | undefined;
}

/** As much as parses. */
export function symbolsOf(source: SourceFile): FidlSymbol[] {
  const file = parseFile(source, new Reporter());
  const symbolOf = (element: Element): FidlSymbol => {
    const { kind, name, span } = element;
    const discoverable = attributeOf(element, "discoverable");
    const given = discoverable?.arguments.find((each) => each.name === "name")?.value;
    const capability = given?.kind === "literal" ? given.text : `${file?.library.name}.${name}`;
    const inner = [element, ...typesOf(element).flatMap(inlineLayoutsOf)].flatMap(membersOf);
    return {
      kind,
      name,
      location: locate(span),
      capability: kind === "service" || discoverable ? capability : undefined,
      members: inner.map(symbolOf),
    };
  };
  return file ? [file.library, ...file.declarations].map(symbolOf) : [];
}

/** Compiles as `compile` does, and keeps what the compiler had found by the time of any error. */
export function analyze(sources: readonly SourceFile[], options: CompileOptions): Analysis {
  const snapshots: Snapshot[] = [];
  const { diagnostics } = compile(sources, { ...options, onSnapshot: (snapshot) => snapshots.unshift(snapshot) });
  return { diagnostics, symbolAt: (place) => symbolAt(snapshots, place) };
}

/** `snapshots` go from the newest, so that a name which has been removed is still found in an older one. */
function symbolAt(snapshots: readonly Snapshot[], { file, line, column }: Location): Described | undefined {
  const isHere = ({ source, start, end }: Span): boolean => {
    const offset = source.path === file ? source.offsetOf({ line, column }) : undefined;
    return offset !== undefined && offset >= start && offset <= end;
  };
  for (const snapshot of snapshots) {
    for (const [{ span }, { entity, member }] of snapshot.targets)
      if (entity && isHere(span)) return describe(member ?? entity.declaration, entity.snapshot, entity.name);
    for (const { using, library } of [...snapshot.library.imports.values()].flatMap((each) => [...each.values()]))
      if (isHere(using.span)) return describe(library.line, snapshot.dependency(library), library.name);
    const { line: own, name } = snapshot.library;
    if (isHere(own.span)) return describe(own, snapshot, name);
    for (const { declaration, name: owner } of snapshot.entities.values()) {
      const members = "members" in declaration ? snapshot.members<Member>(declaration) : [];
      const isWritten = !("origin" in declaration) || declaration.origin !== "result";
      const element = [...(isAnonymous(declaration) ? [] : [declaration]), ...(isWritten ? members : [])].find(
        ({ span }) => isHere(span),
      );
      if (element) return describe(element, snapshot, owner);
    }
  }
  return undefined;
}

/** `owner` is the whole name of the declaration that the element is, or is a member of. */
function describe(element: Element, snapshot: Snapshot, owner: string): Described {
  const { kind, name, span } = element;
  const comment = attributeOf(element, "doc")?.arguments[0]?.value;
  const isMember = kind.includes(" ") || kind === "method" || kind === "compose";
  return {
    kind,
    name: isMember ? `${owner}.${name}` : owner,
    location: locate(span),
    doc: comment?.kind === "literal" ? comment.text.replace(/^ /gm, "").trimEnd() : undefined,
    facts: factsOf(element, snapshot),
  };
}

function factsOf(element: Element, { ordinals, values, shapes, fields }: Snapshot): string | undefined {
  if (element.kind === "method") {
    const ordinal = ordinals.get(element);
    return ordinal === undefined ? undefined : `Ordinal 0x${ordinal.toString(16).padStart(16, "0")}.`;
  }
  if ("value" in element) {
    const value = values.get(element.value);
    return value === undefined ? undefined : `Value \`${typeof value === "string" ? JSON.stringify(value) : value}\`.`;
  }
  if ("ordinal" in element) {
    const field = fields.get(element);
    return element.ordinal > 0 ? `Ordinal ${element.ordinal}.` : field && `At offset ${field.offset}.`;
  }
  const shape = "origin" in element ? shapes.get(element) : undefined;
  if (!shape) return undefined;
  const most = (count: number, what: string): string[] =>
    count === 0 ? [] : [count === UNBOUNDED ? `any number of ${what}` : `up to ${count} ${what}`];
  const rest = [...most(shape.max_out_of_line, "bytes out of line"), ...most(shape.max_handles, "handles")];
  return `${[`${shape.inline_size} bytes inline`, `aligned to ${shape.alignment}`, ...rest].join(", ")}.`;
}
