import { join, resolve } from "node:path";
import type { Command } from "commander";
import type { CompileOptions, Selection } from "../../fidl/compiler/index.ts";
import type * as wire from "../../fidl/wire/index.ts";
import {
  type Diagnostic,
  decodeText,
  didYouMean,
  findFiles,
  hasErrors,
  printable,
  renderDiagnostic,
  replaceFile,
  UserError,
} from "../../source/index.ts";
import type { Project } from "../../workspace/index.ts";
import { type FidlPathFlag, repeatable, withExample, withFidlPath } from "../options.ts";
import { ExitCode, print, printJson } from "../output.ts";
import { registerFidlFormat } from "./format.ts";

interface CompileFlags extends FidlPathFlag {
  readonly available?: string[];
  readonly experimental?: string[];
}

export function registerFidl(realm: Command): void {
  const fidl = realm
    .command("fidl")
    .description("compile and format FIDL, generate TypeScript bindings, and encode or decode messages");
  for (const register of [
    registerFidlCompile,
    registerFidlGen,
    registerFidlFormat,
    registerFidlEncode,
    registerFidlDecode,
  ])
    register(fidl);
  withExample(fidl, "realm fidl gen echo.fidl -o generated");
}

function registerFidlCompile(fidl: Command): void {
  const command = fidl
    .command("compile")
    .description("check a library and print its JSON IR, as fidlc does")
    .argument("<file...>", "the library's files and those of its imports; the last file's library is printed")
    .option("--library <name>", "the library to print; each file must belong to it or to one of its imports")
    .option("--json", "on an error, also print the diagnostics as JSON")
    .action(async (files: string[], { library }: { library?: string }) => {
      const { compile, readFiles } = await import("../../fidl/compiler/index.ts");
      const { stringify } = await import("../../fidl/ir.ts");
      const options = await compileOptionsOf(command, files);
      const target = library === undefined ? "last" : { name: library };
      const { libraries, diagnostics } = compile(readFiles(files), { ...options, target });
      reportDiagnostics(diagnostics);
      for (const last of libraries.slice(-1)) print(stringify(last));
    });
  withExample(
    withCompileFlags(command),
    "realm fidl compile types.fidl echo.fidl",
    "realm fidl compile echo.fidl --available fuchsia:27",
  );
}

function registerFidlGen(fidl: Command): void {
  const command = fidl
    .command("gen")
    .description("write TypeScript bindings for each library among the files, and what they import from --fidl-path")
    .argument("<file...>", ".fidl files or folders of them, or .json files of fidlc's IR")
    .requiredOption("-o, --output <dir>", "the folder to write <library>.ts in")
    .option("--json", "print the list of files as JSON")
    .action(async (files: string[], { output, json }: { output: string; json?: boolean }) => {
      const { readFiles } = await import("../../fidl/compiler/index.ts");
      const { generateBindings } = await import("../../fidl/codegen/index.ts");
      const options = await compileOptionsOf(command, files);
      const { modules, diagnostics } = await generateBindings(readFiles(files), options);
      reportDiagnostics(diagnostics);
      const written = [...modules].map(([library, text]) => {
        const path = join(output, `${library}.ts`);
        replaceFile(path, text);
        return path;
      });
      if (json) printJson({ files: written });
      else print(printable(written.join("\n")));
    });
  withExample(
    withCompileFlags(command),
    "realm fidl gen fidl/*.fidl -o generated",
    "realm fidl gen app.fidl --fidl-path sdk/fidl -o generated",
  );
}

type Wire = typeof wire;

function registerFidlEncode(fidl: Command): void {
  const command = codecCommand(fidl, "encode", ({ encode, fromJson }, type, input, json) => {
    const hex = Buffer.from(encode(type, fromJson(type, parseJson(input))).bytes).toString("hex");
    if (json) printJson({ hex });
    else print(hex);
  });
  command.description("turn a value, as JSON on stdin, into the hex of a message body");
  withExample(command, `echo '{"value": "hi"}' | realm fidl encode echo.fidl --type my.app/EchoEchoStringRequest`);
}

function registerFidlDecode(fidl: Command): void {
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
  return withCompileFlags(command);
}

async function findType(command: Command, files: readonly string[], name: string): Promise<wire.Type> {
  const { compile, readFiles } = await import("../../fidl/compiler/index.ts");
  const { describeLibraries } = await import("../../fidl/codegen/index.ts");
  const options = await compileOptionsOf(command, files);
  const { libraries, diagnostics } = compile(readFiles(files), options);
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

function withCompileFlags(command: Command): Command {
  return withFidlPath(command)
    .option(
      "--available <platform:version>",
      "the API level to build, or several with commas (repeatable; default: HEAD)",
      repeatable,
    )
    .option(
      "--experimental <flag>",
      "a flag of fidlc to turn on, such as allow_arbitrary_error_types (repeatable)",
      repeatable,
    );
}

async function compileOptionsOf(command: Command, files: readonly string[]): Promise<CompileOptions> {
  const { EXPERIMENTS, parseSelection } = await import("../../fidl/compiler/index.ts");
  const { available = [], experimental = [], fidlPath = [] } = command.opts<CompileFlags>();
  const refuse = (option: string, message: string): never =>
    command.error(`error: option '${option}': ${message}`, { exitCode: ExitCode.USAGE });
  for (const flag of experimental.filter((one) => !EXPERIMENTS.includes(one)))
    refuse("--experimental", `realm-runner does not have "${flag}"; it has ${EXPERIMENTS.join(" and ")}`);
  let selection: Selection;
  try {
    selection = parseSelection(available);
  } catch (error) {
    if (error instanceof UserError) refuse("--available", error.message);
    throw error;
  }
  const { workspace, build } = await projectOf(files.at(-1) ?? ".");
  const ofBuild = findFiles(files, ".fidl").flatMap((file) => build.experimentalFlagsOf(resolve(file)));
  return {
    available: selection,
    experimental: EXPERIMENTS.filter((flag) => experimental.includes(flag) || ofBuild.includes(flag)),
    fidlPaths: [...fidlPath, ...workspace.fidlPaths],
  };
}

/** A faulty config file costs only its `fidlPaths`: it may name a program whose bindings are yet to be generated. */
async function projectOf(path: string): Promise<Project> {
  const { openProject } = await import("../../workspace/index.ts");
  try {
    return openProject(path);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    console.error(printable(`warning: the config file is not used: ${error.message.split("\n")[0]}`));
    return openProject(path, { project: false });
  }
}

/** Prints warnings, or throws `UserError` with everything if there is an error. */
function reportDiagnostics(diagnostics: readonly Diagnostic[]): void {
  if (hasErrors(diagnostics)) throw new UserError(diagnostics);
  for (const warning of diagnostics) console.error(renderDiagnostic(warning));
}
