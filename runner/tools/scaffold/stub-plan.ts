// Decides which programs get a stand-in, in which file, and under which key of `programs`.
import { existsSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import type { ComponentDecl, ProgramDecl } from "../../manifest/index.ts";
import { monikerLabel } from "../../routing/index.ts";
import {
  type Diagnostic,
  displayPath,
  groupBy,
  portablePath,
  readSource,
  requireAbsent,
  UserError,
  warningAt,
} from "../../source/index.ts";
import {
  hostRunsExecutables,
  isRealmBuilderServer,
  isX64Executable,
  type Manifest,
  manifestKey,
  type Project,
  programKeysOf,
  programNameOf,
  runsExecutables,
  type StaticInstance,
  type StaticTree,
} from "../../workspace/index.ts";
import { pathFrom } from "./config-text.ts";

interface Request {
  readonly project: Project;
  readonly tree: StaticTree;
  readonly root: Manifest;
  /** The config file's folder. */
  readonly home: string;
  readonly output: string | undefined;
}

export interface PlannedStub {
  readonly decl: ComponentDecl;
  readonly module: string;
  readonly heading: string;
  /** Its key under `programs`. Undefined if the config names the module already. */
  readonly key: string | undefined;
}

export interface Plan {
  /** Where the stand-ins go, with their bindings below. */
  readonly folder: string;
  readonly stubs: readonly PlannedStub[];
  /** The stand-ins that the realm has already. */
  readonly kept: readonly string[];
  /** The manifests that get none, since their own executables run. */
  readonly built: readonly string[];
  readonly warnings: readonly Diagnostic[];
}

interface Native {
  readonly decl: ComponentDecl;
  readonly program: ProgramDecl;
  /** The file that is to be its stand-in, if that is settled. */
  readonly module?: string | undefined;
}

const DEFAULT_FOLDER = "stand-ins";
const TYPESCRIPT = /\.m?ts$/;
const HEADING = /^\/\/ Stands in for .*, the program of (.+\.cml)\.\r?\n/;

/** A stand-in for the root's own program. Throws `UserError` if it needs none. */
export function planOne(request: Request): Plan {
  const { project, tree, root, home, output } = request;
  const { decl } = root;
  const { program } = decl;
  const manifest = displayPath(decl.file);
  if (!program)
    throw new UserError(`${manifest} has no program; name the manifest of one of its children, or pass --all`);
  const name = programNameOf(program);
  if (runsAsItIs(decl)) throw new UserError(`${manifest} runs ${name ?? "its module"} as it is, and needs no stand-in`);
  const { programs } = project.settings;
  const existing = programs.get(manifestKey(decl.file)) ?? (name === undefined ? undefined : programs.get(name));
  if (existing?.isElf)
    throw new UserError(
      `"${name ?? manifest}" runs ${displayPath(existing.module)}; take that out of "programs" to give it a stand-in`,
    );
  if (existing && !isForAnother(request, existing.module, decl))
    throw new UserError(`"${name ?? manifest}" has a stand-in already, ${displayPath(existing.module)}`);

  const module = output === undefined ? undefined : resolve(output);
  if (module !== undefined) {
    if (!TYPESCRIPT.test(module)) throw new UserError(`a stand-in is a .ts file, and ${displayPath(module)} is not`);
    requireAbsent([module], "name another file with -o");
  }
  const folder = module === undefined ? join(home, DEFAULT_FOLDER) : dirname(module);
  const message = `the stand-in runs in place of the built "${name}", for as long as "programs" names it`;
  const warnings = isBuilt(request, tree.root, decl, []) ? [warningAt(program.origin, "replaces-built", message)] : [];
  return { folder, stubs: assign(request, folder, [{ decl, program, module }]), kept: [], built: [], warnings };
}

/** A stand-in for each manifest of the realm whose program has none, and is not built. */
export function planAll(request: Request): Plan {
  const { project, tree, home, output } = request;
  if (output !== undefined && TYPESCRIPT.test(output))
    throw new UserError(`with --all, -o names the folder of the stand-ins, and not a file such as ${output}`);
  const natives = new Map<string, Native>();
  const deleted = new Map<string, PlannedStub>();
  const kept = new Set<string>();
  const built = new Map<string, Native>();
  const warnings: Diagnostic[] = [];
  for (const instance of tree.instances) {
    const decl = instance.resolve();
    if (!decl) warnings.push(...whyNoManifest(instance));
    if (!decl?.program) continue;
    const { program } = decl;
    const runner = tree.router.runner(instance);
    if (runner && "source" in runner && runner.source.type === "component") {
      const message = `${monikerLabel(instance.moniker)} gets no stand-in, since ${monikerLabel(runner.source.instance.moniker)} runs its program`;
      warnings.push(warningAt(program.origin, "not-stubbed", message));
      continue;
    }
    if (runsAsItIs(decl)) continue;
    const entry = project.programFor(instance.moniker, ...programKeysOf(decl.file, program));
    if (entry ? entry.isElf : isBuilt(request, instance, decl, warnings)) {
      built.set(decl.file, { decl, program });
      continue;
    }
    const module = entry?.module;
    const isByMoniker = project.programFor(instance.moniker) !== undefined;
    if (module === undefined || (!isByMoniker && isForAnother(request, module, decl)))
      natives.set(decl.file, { decl, program });
    else if (existsSync(module) || !TYPESCRIPT.test(module)) kept.add(module);
    else if (!deleted.has(module))
      deleted.set(module, { decl, module, heading: headingOf(home, { decl, program }), key: undefined });
  }
  const folder = resolve(output ?? join(home, DEFAULT_FOLDER));
  return {
    folder,
    stubs: [...deleted.values(), ...assign(request, folder, [...natives.values()], [...built.values()])],
    kept: [...kept],
    built: [...built.keys()].filter((file) => !natives.has(file)),
    warnings,
  };
}

function whyNoManifest({ moniker, failure, childDecl }: StaticInstance): Diagnostic[] {
  const [cause] = failure?.diagnostics ?? [];
  const message = `${moniker} gets no stand-in`;
  if (cause) return [{ ...cause, severity: "warning", message: `${message}: ${cause.message}` }];
  return childDecl
    ? [warningAt(childDecl.urlOrigin, "not-stubbed", `${message}: no resolver for its URL is in reach`)]
    : [];
}

/** Whether a built package has an executable for it that can run here. If the packages leave that unclear, `warnings` says why. */
function isBuilt(
  { project, tree }: Request,
  instance: StaticInstance,
  decl: ComponentDecl,
  warnings: Diagnostic[],
): boolean {
  const { program } = decl;
  const runner = tree.router.runner(instance);
  const routed = runner && "source" in runner && "name" in runner.source ? runner.source.name : undefined;
  if (!program || !hostRunsExecutables() || !runsExecutables(routed ?? program.runner ?? "")) return false;
  try {
    const path = project.builtPackageOf(instance, decl)?.files.get(program.info.binary as string);
    return path !== undefined && isX64Executable(path);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const message = `${monikerLabel(instance.moniker)} gets a stand-in, since its executable cannot be chosen: ${error.message}`;
    warnings.push(warningAt(program.origin, "no-package", message));
    return false;
  }
}

function runsAsItIs({ program, uses }: ComponentDecl): boolean {
  const runner = program?.runner ?? uses.find(({ kind }) => kind === "runner")?.sourceName;
  return runner === "node" || runner === "node_worker" || (program !== undefined && isRealmBuilderServer(program));
}

/** Gives each a file that nothing else has, and a key that picks no other program, nor any of `others`. */
function assign(
  { project, home }: Request,
  folder: string,
  natives: readonly Native[],
  others: readonly Native[] = [],
): PlannedStub[] {
  const { programs } = project.settings;
  // In lower case, since some file systems do not tell cases apart.
  const taken = new Set([...programs.values()].map(({ module }) => module.toLowerCase()));
  const byName = groupBy([...natives, ...others], ({ program }) => programNameOf(program));

  function freeFile(manifest: string, name = manifest): string {
    const stems = [manifest, name].map((path) => basename(path, extname(path)).replace(/[^\w-]/g, "_"));
    for (let count = 0; ; count++) {
      const file = join(folder, `${stems[count] ?? `${stems[0]}-${count}`}.ts`);
      if (taken.has(file.toLowerCase()) || existsSync(file)) continue;
      taken.add(file.toLowerCase());
      return file;
    }
  }

  return natives.map((native) => {
    const { decl, program } = native;
    const name = programNameOf(program);
    // A key that starts with `/` would be read as a moniker.
    const isOwnName =
      name !== undefined && !name.startsWith("/") && !programs.has(name) && byName.get(name)?.length === 1;
    const key = isOwnName ? name : pathFrom(home, decl.file);
    return { decl, module: native.module ?? freeFile(decl.file, name), heading: headingOf(home, native), key };
  });
}

function headingOf(home: string, { decl, program }: Native): string {
  return `Stands in for ${programNameOf(program) ?? "native code"}, the program of ${portablePath(home, decl.file)}.`;
}

/** Whether a stand-in's first line says that it is for another manifest, which only shares a name such as `bin/app`. */
function isForAnother({ project, home }: Request, module: string, { file }: ComponentDecl): boolean {
  if (project.settings.programs.has(manifestKey(file))) return false;
  const read = readSource(module);
  const written = read.ok ? HEADING.exec(read.source.text)?.[1] : undefined;
  return written !== undefined && resolve(home, written) !== file && existsSync(resolve(home, written));
}
