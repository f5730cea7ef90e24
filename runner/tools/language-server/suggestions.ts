// Makes a quick fix of a diagnostic's "did you mean".
import { distance } from "fastest-levenshtein";
import type { Diagnostic } from "../../source/index.ts";
import type { Files } from "./files.ts";

const SUGGESTION = /did you mean (?:"([^"]+)"|@(\w+))\?/;
const LONGEST = 1024;

/** The suggestion may be for a piece of what is marked, such as the child in `"#chld/dictionary"`. */
export function suggestionFix(diagnostic: Diagnostic, files: Files): { title: string; texts: Map<string, string> }[] {
  const [, quoted, attribute] = SUGGESTION.exec(`${diagnostic.message} ${diagnostic.help}`) ?? [];
  const [meant, source] = [quoted ?? attribute, files.sourceOf(diagnostic.file)];
  const at = source?.offsetOf(diagnostic);
  if (meant === undefined || !source || at === undefined) return [];
  const marked = source.text.slice(at, at + Math.min(diagnostic.length ?? 0, LONGEST));
  const pieces = [/[^"']+/g, /[^"'/]+/g, /[^"'/#]+/g, /[\w.]+/g, /\w+/g].flatMap((piece) => [
    ...marked.matchAll(piece),
  ]);
  const apart = ([text]: RegExpExecArray): number => distance(text.toLowerCase(), meant.toLowerCase());
  const [piece] = pieces.filter(([text]) => text !== meant).sort((a, b) => apart(a) - apart(b));
  if (!piece || apart(piece) > Math.max(2, meant.length / 2)) return [];
  const start = at + piece.index;
  const text = source.text.slice(0, start) + meant + source.text.slice(start + piece[0].length);
  return [{ title: `Change "${piece[0]}" to "${meant}"`, texts: new Map([[source.path, text]]) }];
}
