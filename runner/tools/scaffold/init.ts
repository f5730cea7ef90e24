import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { generateBindings } from "../../fidl/codegen/index.ts";
import { readFiles } from "../../fidl/compiler/index.ts";
import { displayPath, packagePath, portablePath, replaceFile, requireAbsent, UserError } from "../../source/index.ts";
import { firstCommandsOf, packageManagerOf, pnpmWorkspaceOf } from "./package-manager.ts";

export interface InitResult {
  readonly folder: string;
  readonly files: readonly string[];
  /** What installs it, runs it and tests it, with the user's package manager. */
  readonly commands: readonly string[];
  /** What the user should do to a file that was there already. */
  readonly notes: readonly string[];
}

interface PackageJson {
  readonly type?: string;
  readonly packageManager?: string;
  readonly scripts?: Readonly<Record<string, string>>;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string | undefined>>;
}

const TEMPLATE = packagePath("templates", "init");
const SELF = "realm-runner";
const SCRIPTS = {
  start: "realm run meta/realm.cml",
  test: "vitest run",
  bindings: "realm fidl gen fidl/greeter.fidl -o bindings",
};
const TSCONFIG = {
  compilerOptions: { strict: true, module: "preserve", target: "es2022", noEmit: true, skipLibCheck: true },
};
const VITE_CONFIG = /^vite(st)?\.config\.[cm]?[jt]s$/;
const PNPM_SETTINGS = `# esbuild works without its install script, but pnpm fails unless it is told whether to run it.
allowBuilds:
  esbuild: false
`;

/** Writes a small working project. It adds to a `package.json` that is there, and overwrites nothing. */
export async function initProject(target: string): Promise<InitResult> {
  const folder = resolve(target);
  const files = new Map<string, string>();
  for (const entry of readdirSync(TEMPLATE, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isFile()) files.set(join(folder, relative(TEMPLATE, path)), readFileSync(path, "utf8"));
  }
  const { modules } = await generateBindings(readFiles([join(TEMPLATE, "fidl", "greeter.fidl")]));
  for (const [library, text] of modules) files.set(join(folder, "bindings", `${library}.ts`), text);
  requireAbsent([...files.keys()], "name a new folder, as in: realm init my-realm");

  const ifAbsent = { "tsconfig.json": json(TSCONFIG), ".gitignore": "node_modules/\n" };
  for (const [name, text] of Object.entries(ifAbsent))
    if (!existsSync(join(folder, name))) files.set(join(folder, name), text);
  // vitest reads only one config file, so a new one would hide the user's.
  const [ownConfig] = (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => VITE_CONFIG.test(name))
    .sort()
    .reverse();
  const packageJson = packageFor(folder);
  if (!ownConfig) {
    // Without `"type": "module"`, Vite would load a `.ts` config with `require`.
    const name = packageJson.type === "module" ? "vitest.config.ts" : "vitest.config.mts";
    files.set(join(folder, name), readFileSync(packagePath("templates", "vitest.config.ts"), "utf8"));
  }
  const manager = packageManagerOf(folder, packageJson.packageManager);
  if (manager === "pnpm" && !pnpmWorkspaceOf(folder)) files.set(join(folder, "pnpm-workspace.yaml"), PNPM_SETTINGS);
  files.set(join(folder, "package.json"), json(packageJson));
  for (const [path, text] of files) replaceFile(path, text);
  const notes = ownConfig
    ? [`In ${ownConfig}, add the default export of "realm-runner/vite" to "plugins", so that vitest sees the programs.`]
    : [];
  return { folder, files: [...files.keys()].sort(), commands: firstCommandsOf(manager), notes };
}

function packageFor(folder: string): PackageJson {
  const name =
    basename(folder)
      .toLowerCase()
      .replace(/[^\w.-]+/g, "-")
      .replace(/^[._-]+/, "") || "realm";
  const own = readPackage(folder) ?? ({ name, private: true, type: "module" } as PackageJson);
  // What `npm init` writes is only a placeholder.
  const scripts = Object.entries(own.scripts ?? {}).filter(([, command]) => !command.includes("no test specified"));
  const wanted = { [SELF]: sourceOfSelf(folder), vitest: readPackage(packagePath())?.devDependencies?.vitest };
  const missing = Object.entries(wanted).filter(([each]) => !own.dependencies?.[each]);
  return {
    ...own,
    scripts: { ...SCRIPTS, ...Object.fromEntries(scripts) },
    devDependencies: { ...Object.fromEntries(missing), ...own.devDependencies },
  };
}

/** How `folder` should depend on this package: by the git URL or tarball that it came from, or else by its path. */
function sourceOfSelf(folder: string): string {
  const installer = dirname(dirname(packagePath()));
  const { dependencies, devDependencies } =
    (basename(dirname(packagePath())) === "node_modules" && readPackage(installer)) || {};
  const source = dependencies?.[SELF] ?? devDependencies?.[SELF] ?? `file:${packagePath()}`;
  if (!source.startsWith("file:")) return source;
  return `file:${portablePath(folder, resolve(installer, source.slice("file:".length)))}`;
}

function readPackage(folder: string): PackageJson | undefined {
  const path = join(folder, "package.json");
  if (!existsSync(path)) return undefined;
  try {
    const value: unknown = JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, ""));
    if (typeof value !== "object" || value === null || Array.isArray(value)) throw new Error("it is not an object");
    return value;
  } catch (error) {
    throw new UserError(`nothing was written, since ${displayPath(path)} cannot be read: ${(error as Error).message}`);
  }
}

function json(value: object): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}
