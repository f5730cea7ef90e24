// Makes a quick fix of a diagnostic's "did you mean".
import { distance } from "fastest-levenshtein";
import { memberOf } from "../../manifest/index.ts";
import { type Diagnostic, nearest } from "../../source/index.ts";
import type { Files } from "./files.ts";

const NAME = /did you mean (?:"([^"]+)"|@(\w+))\?/;
const MANIFEST = /did you mean (?:[^?]*[\\/])?([^\\/?"]+\.cm)l\?/;
const PROGRAM_KEY = /did you mean "([^"]+)" for "([^"]+)"\?/;
const LONGEST = 1024;

interface Typo {
  readonly start: number;
  readonly written: string;
  readonly meant: string;
}

export function suggestionFix(diagnostic: Diagnostic, files: Files): { title: string; texts: Map<string, string> }[] {
  const source = files.sourceOf(diagnostic.file);
  const at = source?.offsetOf(diagnostic);
  if (!source || at === undefined) return [];
  const said = `${diagnostic.message} ${diagnostic.help}`;
  const marked = source.text.slice(at, at + Math.min(diagnostic.length ?? 0, LONGEST));
  const typo = inName(said, marked, at) ?? inUrl(said, marked, at) ?? inProgramKey(said, source.path, files);
  if (!typo) return [];
  const { start, written, meant } = typo;
  const text = source.text.slice(0, start) + meant + source.text.slice(start + written.length);
  return [{ title: `Change "${written}" to "${meant}"`, texts: new Map([[source.path, text]]) }];
}

/** The suggestion may be for a piece of what is marked, such as the child in `"#chld/dictionary"`. */
function inName(said: string, marked: string, at: number): Typo | undefined {
  const [, quoted, attribute] = NAME.exec(said) ?? [];
  const meant = quoted ?? attribute;
  if (meant === undefined) return undefined;
  const pieces = [/[^"']+/g, /[^"'/]+/g, /[^"'/#]+/g, /[\w.]+/g, /\w+/g].flatMap((piece) => [
    ...marked.matchAll(piece),
  ]);
  const apart = ([text]: RegExpExecArray): number => distance(text.toLowerCase(), meant.toLowerCase());
  const [piece] = pieces.filter(([text]) => text !== meant).sort((a, b) => apart(a) - apart(b));
  if (!piece || apart(piece) > Math.max(2, meant.length / 2)) return undefined;
  return { start: at + piece.index, written: piece[0], meant };
}

/** A manifest is also suggested for a URL that is right and only needs mapping, whose name is then no typo for it. */
function inUrl(said: string, marked: string, at: number): Typo | undefined {
  const [[, meant] = [], name] = [MANIFEST.exec(said) ?? undefined, /[^"'/#]+\.cm(?=["'])/.exec(marked)];
  return meant && name && nearest(name[0], [meant]) ? { start: at + name.index, written: name[0], meant } : undefined;
}

/** The mark is on the program that lacks the key. */
function inProgramKey(said: string, path: string, files: Files): Typo | undefined {
  const [, meant, written] = PROGRAM_KEY.exec(said) ?? [];
  if (meant === undefined || written === undefined) return undefined;
  const key = memberOf(memberOf(files.partsOf(path), "program"), written)?.key;
  return key && { start: key.start + Number(key.kind === "string"), written, meant };
}
