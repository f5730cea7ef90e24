import { expect } from "vitest";
import { type CompileOptions, compile } from "../../../runner/fidl/compiler/index.ts";
import { SourceFile } from "../../../runner/source/index.ts";

/** Files called 0.fidl, 1.fidl and so on. A text with no library line of its own is in `test.x`. */
export function sources(...texts: string[]) {
  return texts.map(
    (text, index) => new SourceFile(`${index}.fidl`, /library\b/.test(text) ? text : `library test.x;\n${text}`),
  );
}

export function diagnose(texts: string | string[], options: CompileOptions = {}) {
  return compile(sources(...[texts].flat()), { target: "last", ...options }).diagnostics;
}

/** The IR of the last text's library, which must compile without a word. */
export function irOf(texts: string | string[], options: CompileOptions = {}) {
  const { libraries, diagnostics } = compile(sources(...[texts].flat()), { target: "last", ...options });
  expect(diagnostics).toEqual([]);
  return libraries[libraries.length - 1];
}

export const versioned = (text: string) => `@available(added=1) library test.x;\n${text}`;
