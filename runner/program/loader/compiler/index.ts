// The entry of `dist/compiler.cjs`. esbuild turns one file into JavaScript, as it does for tsx, and that becomes a function.
import { createHash } from "node:crypto";
import { basename, extname } from "node:path";
import remapping from "@jridgewell/remapping";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import {
  type Loader,
  type Message,
  type TransformFailure,
  type TransformOptions,
  type TransformResult,
  transform,
  transformSync,
} from "esbuild";
import { parseJavaScript, toFunction } from "./to-function.ts";
import {
  type CompilerInput,
  type CompilerOutput,
  type CompilerResult,
  type Fault,
  LOADER,
  type Position,
} from "./types.ts";

const LOADERS: Readonly<Record<string, Loader>> = {
  ".ts": "ts",
  ".mts": "ts",
  ".cts": "ts",
  ".tsx": "tsx",
  ".jsx": "jsx",
  ".json": "json",
};

/** Types are removed and not checked. */
export async function compile(input: CompilerInput): Promise<CompilerResult> {
  return compileData(input) ?? transform(input.text, optionsFor(input)).then((js) => finish(input, js), faultsOf);
}

/** For `require`. It is slower to start, since esbuild needs a thread for it. */
export function compileSync(input: CompilerInput): CompilerResult {
  try {
    return compileData(input) ?? finish(input, transformSync(input.text, optionsFor(input)));
  } catch (error) {
    return faultsOf(error);
  }
}

function optionsFor({ path, options, target }: CompilerInput): TransformOptions {
  return {
    loader: LOADERS[extname(path)] ?? "js",
    sourcefile: basename(path),
    tsconfigRaw: JSON.stringify({ compilerOptions: options }),
    target,
    // esbuild renames a class or function that shares its name with an outer one.
    keepNames: true,
    sourcemap: "external",
    sourcesContent: false,
    logLevel: "silent",
  };
}

function finish(input: CompilerInput, js: TransformResult): CompilerResult {
  const map = new TraceMap(js.map);
  const positionOf = (generated: { line: number; column: number }): Position => {
    const { line, column } = originalPositionFor(map, generated);
    return { line: line ?? 1, column: (column ?? 0) + 1 };
  };
  const tree = parseJavaScript(js.code, input.isCommonJs);
  if (tree instanceof Error) {
    const message = tree.message.replace(/ \(\d+:\d+\)$/, "");
    return { faults: [{ ...positionOf(tree.loc), message, help: undefined }] };
  }
  const isTypeScript = /\.[cm]?tsx?$/.test(input.path);
  const { code, edits, record, declared } = toFunction(js.code, tree, { ...input, isTypeScript, positionOf });
  return {
    ...record,
    code,
    sourceMap: remapping([edits, js.map], () => null, { excludeContent: true }).toString(),
    hash: hashOf(input, code),
    lacksMetadata: input.options.emitDecoratorMetadata === true && declared.has("__decorateClass"),
  };
}

/** Undefined for code, and for JSON with a mistake, which esbuild then finds the place of. */
function compileData(input: CompilerInput): CompilerOutput | undefined {
  const { path, text } = input;
  const isJson = path.endsWith(".json");
  if (isJson ? !isValidJson(text) : !path.endsWith(".txt")) return undefined;
  const value = isJson ? `JSON.parse(${JSON.stringify(text)})` : JSON.stringify(text);
  const code = `function* () { yield; ${LOADER}.module.exports = ${value}; }`;
  return {
    requests: [],
    imports: [],
    reexports: [],
    starExports: [],
    format: "data",
    hasTopLevelAwait: false,
    callsEval: false,
    code,
    sourceMap: JSON.stringify({ version: 3, sources: [], names: [], mappings: "" }),
    hash: hashOf(input, code),
    lacksMetadata: false,
  };
}

function isValidJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function hashOf({ path, text }: CompilerInput, code: string): string {
  return createHash("sha256").update(path).update(text).update(code).digest("hex").slice(0, 16);
}

function faultsOf(failure: unknown): CompilerResult {
  const { errors } = failure as Partial<TransformFailure>;
  if (!errors) throw failure;
  return { faults: errors.map(toFault) };
}

function toFault({ text: message, location, notes }: Message): Fault {
  const help = notes[0]?.text.replace(/:$/, "");
  if (!location) return { line: 1, column: 1, message, help };
  // esbuild counts columns in bytes.
  const column = Buffer.from(location.lineText).subarray(0, location.column).toString().length + 1;
  return { line: location.line, column, length: location.length, message, help };
}
