import type { Command } from "commander";
import type { SymbolizedFrame } from "../../tools/debugger/symbolizer.ts";
import { withExample } from "../options.ts";
import { print, printJson } from "../output.ts";

export function registerSymbolize(realm: Command): void {
  const command = realm
    .command("symbolize")
    .description("turn the backtraces in a log into functions, files and lines")
    .argument("[file]", "a log with symbolizer markup (default: stdin)")
    .option("--json", "print only the frames, as one JSON document")
    .action(symbolize);
  withExample(command, "realm run builtin:debug | realm symbolize", "realm symbolize crash.log");
}

async function symbolize(file: string | undefined, { json }: { readonly json?: boolean }): Promise<void> {
  const { Symbolizer } = await import("../../tools/debugger/symbolizer.ts");
  const backtraces: SymbolizedFrame[][] = [];
  const symbolizer = new Symbolizer((frame) => {
    if (!json) return;
    if (frame.index === 0 || backtraces.length === 0) backtraces.push([]);
    backtraces.at(-1)?.push(frame);
  });
  for await (const line of await linesOf(file)) {
    const shown = symbolizer.line(line);
    if (!json && shown !== undefined) print(shown);
  }
  if (json) printJson({ backtraces });
}

async function linesOf(file: string | undefined): Promise<AsyncIterable<string> | string[]> {
  if (file === undefined || file === "-") {
    const { createInterface } = await import("node:readline");
    return createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY });
  }
  const [{ readFile }, { decodeText, UserError }] = await Promise.all([
    import("node:fs/promises"),
    import("../../source/index.ts"),
  ]);
  const bytes = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
    throw new UserError(
      `cannot read ${file}: ${code === "ENOENT" ? "there is no such file" : code === "EISDIR" ? "it is a folder" : code}`,
    );
  });
  return decodeText(bytes)
    .text.replace(/\r?\n$/, "")
    .split(/\r\n?|\n/);
}
