import type { Command } from "commander";
import type * as wire from "../../fidl/wire/index.ts";
import { decodeText, didYouMean, UserError } from "../../source/index.ts";
import { withExample } from "../options.ts";
import { print, printJson } from "../output.ts";
import { reportDiagnostics, selectionOf, withAvailable } from "./fidl-options.ts";

type Wire = typeof wire;

export function registerFidlEncode(fidl: Command): void {
  const command = codecCommand(fidl, "encode", ({ encode, fromJson }, type, input, json) => {
    const hex = Buffer.from(encode(type, fromJson(type, parseJson(input))).bytes).toString("hex");
    if (json) printJson({ hex });
    else print(hex);
  });
  command.description("turn a value, as JSON on stdin, into the hex of a message body");
  withExample(command, `echo '{"value": "hi"}' | realm fidl encode echo.fidl --type my.app/EchoEchoStringRequest`);
}

export function registerFidlDecode(fidl: Command): void {
  const command = codecCommand(fidl, "decode", ({ decode, toJson }, type, input) => {
    printJson(toJson(type, decode(type, parseHex(input))));
  });
  command.description("turn the hex of a message body, on stdin, into its value as JSON");
  withExample(command, "echo 01000000 02000000 | realm fidl decode types.fidl --type my.app/Point");
}

function codecCommand(
  fidl: Command,
  name: string,
  run: (wire: Wire, type: wire.Type, input: string, json: boolean) => void,
): Command {
  const command = fidl
    .command(name)
    .argument("<file...>", "the .fidl files of the type's library and of its imports")
    .requiredOption("--type <library/Type>", "a struct, table, union, enum or bits")
    .option("--json", "print the result, or the error, as JSON")
    .action(async (files: string[], options: { type: string; json?: boolean }) => {
      const type = await findType(command, files, options.type);
      const codec = await import("../../fidl/wire/index.ts");
      const { buffer } = await import("node:stream/consumers");
      const input = decodeText(await buffer(process.stdin)).text;
      try {
        run(codec, type, input, options.json === true);
      } catch (error) {
        if (!(error instanceof codec.EncodeError || error instanceof codec.DecodeError)) throw error;
        throw new UserError(`cannot ${name} ${codec.jsonPath(type, error.path)}: ${error.reason}`);
      }
    });
  return withAvailable(command);
}

async function findType(command: Command, files: readonly string[], name: string): Promise<wire.Type> {
  const { compile, readFiles } = await import("../../fidl/compiler/index.ts");
  const { describeLibraries } = await import("../../fidl/codegen/index.ts");
  const available = await selectionOf(command);
  const { libraries, diagnostics } = compile(readFiles(files), { available });
  reportDiagnostics(diagnostics);
  const { types } = describeLibraries(libraries);
  const type = types.get(name);
  if (type) return type;
  const unqualified = [...types.keys()].find((one) => one.endsWith(`/${name}`));
  const hint = unqualified
    ? `did you mean "${unqualified}"?`
    : (didYouMean(name, types.keys()) ?? "write it as library/Type");
  throw new UserError(`the files have no struct, table, union, enum or bits called ${name}; ${hint}`);
}

function parseJson(input: string): unknown {
  try {
    return JSON.parse(input);
  } catch (error) {
    throw new UserError(`stdin is not JSON: ${(error as Error).message}`);
  }
}

function parseHex(input: string): Uint8Array {
  const digits = input.replace(/\s/g, "");
  const stray = /[^0-9a-f]/iu.exec(digits)?.[0];
  if (stray) throw new UserError(`stdin is not hex: it holds ${JSON.stringify(stray)}`);
  if (digits.length % 2 === 1) throw new UserError(`stdin is not whole bytes: it has ${digits.length} hex digits`);
  return Buffer.from(digits, "hex");
}
