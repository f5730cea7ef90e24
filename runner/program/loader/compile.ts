import { readFileSync } from "node:fs";
import { dirname, extname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type BuildFailure, build, type Message, type Plugin, transform } from "esbuild";
import { type Diagnostic, errorAt, startOf, UserError } from "../../source/index.ts";
import { externalsPlugin } from "./externals.ts";
import { EPILOGUE, EXPORT, type Image, PROLOGUE } from "./image.ts";
import { SCRIPT_SCHEME } from "./stack-traces.ts";

const WRAPPER = "<program>";

/** Compiles a `.ts` or `.js` module. Types are removed and not checked. Throws `UserError` with each fault's place. */
export async function compile(entry: string): Promise<{ image: Image; inputs: string[] }> {
  const folder = dirname(entry);
  const externals: string[] = [];
  const result = await build({
    stdin: {
      contents: `import * as module from ${JSON.stringify(entry)}; ${EXPORT}(module);`,
      resolveDir: folder,
      sourcefile: WRAPPER,
    },
    absWorkingDir: folder,
    outfile: "image.js",
    write: false,
    bundle: true,
    // With every import bundled or stood in for, this is a function's body, and it may still await at its top level.
    format: "esm",
    banner: { js: PROLOGUE },
    footer: { js: EPILOGUE },
    platform: "node",
    target: `node${process.versions.node}`,
    // As Node resolves packages, since Node will load them.
    mainFields: ["main"],
    conditions: ["node"],
    // Bundling renames a class or function that shares its name with another.
    keepNames: true,
    sourcemap: "external",
    sourcesContent: false,
    metafile: true,
    logLevel: "silent",
    plugins: [externalsPlugin(externals), importMetaPlugin],
  }).catch((failure: BuildFailure) => {
    throw failure.errors ? new UserError(failure.errors.map((message) => toDiagnostic(message, entry))) : failure;
  });

  const [code = "", sourceMap = ""] = [".js", ".map"].map(
    (end) => result.outputFiles.find(({ path }) => path.endsWith(end))?.text,
  );
  const inputs = Object.keys(result.metafile.inputs)
    .filter((input) => input !== WRAPPER && !input.startsWith("external:"))
    .map((input) => resolve(folder, input));
  const hash = process
    .getBuiltinModule("node:crypto")
    .createHash("sha256")
    .update(entry + code + sourceMap);
  const scriptName = SCRIPT_SCHEME + hash.digest("hex").slice(0, 16);
  return { image: { entry, scriptName, code, sourceMap, externals }, inputs };
}

/** A function has no `import.meta`, so each file that asks is given its own. */
const importMetaPlugin: Plugin = {
  name: "import-meta",
  setup(build) {
    build.onLoad({ filter: /\.[cm]?[jt]s$/, namespace: "file" }, async ({ path }) => {
      const source = readFileSync(path, "utf8");
      if (!/import\.meta|__(dir|file)name/.test(source)) return undefined;
      const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
      const define = {
        "import.meta": JSON.stringify(meta),
        __filename: JSON.stringify(path),
        __dirname: JSON.stringify(meta.dirname),
      };
      const loader = extname(path).endsWith("ts") ? "ts" : "js";
      // A file that does not parse is left to the main pass, which reports it.
      const result = await transform(source, { loader, define, sourcefile: path, sourcemap: "inline" }).catch(
        () => undefined,
      );
      return result && { contents: result.code, loader: "js" };
    });
  },
};

function toDiagnostic({ text, location, notes }: Message, entry: string): Diagnostic {
  const message = text.replaceAll('"external:', '"');
  const help = notes[0]?.text.replace(/:$/, "") || "fix the module and run again";
  if (!location || location.file === WRAPPER) return errorAt(startOf(entry), "program-does-not-compile", message, help);
  // esbuild counts columns in bytes.
  const column = Buffer.from(location.lineText).subarray(0, location.column).toString().length + 1;
  const place = { file: resolve(dirname(entry), location.file), line: location.line, column, length: location.length };
  return errorAt(place, "program-does-not-compile", message, help);
}
