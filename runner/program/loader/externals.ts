import { isBuiltin } from "node:module";
import { pathToFileURL } from "node:url";
import type { OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from "esbuild";
import { IMPORT, importExternal } from "./image.ts";

const NAMESPACE = "external";
const OURS = /^realm-runner(\/|$)/;
const IN_PACKAGE = /[\\/]node_modules[\\/]/;

/**
 * Leaves Node's modules, installed packages and `realm-runner` out of an image, and lists them in `externals`.
 * Each is stood in for by a module with the same export names, so that a misspelt import is a compile error.
 */
export function externalsPlugin(externals: string[]): Plugin {
  return {
    name: "externals",
    setup(build) {
      build.onResolve({ filter: /^[^./]/ }, (args) => (args.pluginData ? undefined : resolveBare(build, args)));
      build.onLoad({ filter: /./, namespace: NAMESPACE }, async ({ path }) => {
        const index = externals.push(path) - 1;
        const lines = Object.keys(await importExternal(path)).map((name, count) => {
          const quoted = JSON.stringify(name);
          return `const e${count} = /* @__PURE__ */ ${IMPORT}(${index}, ${quoted}); export { e${count} as ${quoted} };`;
        });
        return { contents: `${lines.join("\n")}\nexport {};` };
      });
    },
  };
}

async function resolveBare(
  build: PluginBuild,
  { path, kind, importer, resolveDir }: OnResolveArgs,
): Promise<OnResolveResult> {
  if (OURS.test(path)) return standIn(path, (error) => describeOurs(path, error));
  if (isBuiltin(path)) return kind === "require-call" ? { path, external: true } : standIn(path, String);
  const found = await build.resolve(path, { kind, importer, resolveDir, pluginData: true });
  if (found.errors.length > 0)
    return {
      errors: [{ text: `cannot find the package "${path}"`, notes: [{ text: "install it beside the program" }] }],
    };
  // A path alias or a workspace link leads to the user's own source, which may be TypeScript.
  if (!IN_PACKAGE.test(found.path) || /\.(json|[cm]?ts)$/.test(found.path)) return { path: found.path };
  return kind === "require-call"
    ? { path: found.path, external: true }
    : standIn(pathToFileURL(found.path).href, String);
}

async function standIn(specifier: string, describe: (error: unknown) => string): Promise<OnResolveResult> {
  try {
    await importExternal(specifier);
    return { path: specifier, namespace: NAMESPACE };
  } catch (error) {
    return { errors: [{ text: describe(error) }] };
  }
}

function describeOurs(specifier: string, error: unknown): string {
  const [, library] = /^realm-runner\/fidl\/(.*)/.exec(specifier) ?? [];
  if (library === undefined) return `cannot import "${specifier}": ${String(error)}`;
  return `the FIDL library "${library}" is not bundled; generate its bindings with "realm fidl gen" and import that file`;
}
