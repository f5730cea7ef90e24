import { type SyntaxNode, syntaxTreeOf } from "../../manifest/index.ts";

/** A config file's text with one more entry under `programs`. All else, comments too, stays as it was written. */
export function withProgram(text: string, binary: string, module: string): string {
  const { root } = syntaxTreeOf(text);
  const entry = `${JSON.stringify(binary)}: ${JSON.stringify(module)},`;
  const programs = root.items.find(({ key }) => key?.name === "programs")?.value;
  const newline = text.includes("\r\n") ? "\r\n" : "\n";
  const lines = programs ? [`    ${entry}`] : ["  programs: {", `    ${entry}`, "  },"];
  const object: SyntaxNode = programs ?? root;
  const at = object.token.start + 1;
  const rest = text.slice(at);
  // First in its object, where it needs no comma from what is there.
  const gap = /^[ \t]*\r?\n/.test(rest) ? "" : newline + (programs ? "  " : "");
  return text.slice(0, at) + lines.map((line) => newline + line).join("") + gap + rest;
}
