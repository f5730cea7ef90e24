import { readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { realm } from "../support/command.ts";
import { folderWith, repository } from "../support/files.ts";

export const read = (page: string) => readFileSync(join(repository, page), "utf8");

/** The blocks of code on a page of the docs, in order. */
export function blocksOf(page: string) {
  return [...read(`docs/${page}.md`).matchAll(/^```\w*\n(.*?)^```/gms)].map(([, code = ""]) => code);
}

/** The first block of code on a page of the docs that has `words` in it. */
export function example(page: string, words: string) {
  const block = blocksOf(page).find((code) => code.includes(words));
  if (block === undefined) throw new Error(`docs/${page}.md has no example with ${words}`);
  return block;
}

/** A shell's words, for lines with no more than quotes and a comment. */
export function wordsOf(line: string) {
  return [...line.replace(/\s+#.*/, "").matchAll(/'([^']*)'|"([^"]*)"|(\S+)/g)].map(([, a, b, c]) => a ?? b ?? c ?? "");
}

/** `…` stands for anything, and a number for any other. */
export function patternOf(shown: string) {
  const escaped = shown.trim().replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  return new RegExp(escaped.replace(/\n?…\n?\/?/g, ".*").replace(/(?<=koid=)\d+/g, "\\d+"), "s");
}

export function session(cwd: string) {
  const options = { cwd, env: { REALM_RUNTIME_DIR: folderWith() } };
  onTestFinished(async () => void (await realm(["destroy", "."], options)));
  return (args: string[]) => realm(args, options);
}
