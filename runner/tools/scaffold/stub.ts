import { dirname, join } from "node:path";
import { describeLibraries, generateBindings } from "../../fidl/codegen/index.ts";
import { EXPERIMENTS, readFiles } from "../../fidl/compiler/index.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import {
  type Diagnostic,
  displayPath,
  hasErrors,
  readSource,
  replaceFiles,
  requireAbsent,
  UserError,
} from "../../source/index.ts";
import { openProject, type Project, type ProjectOptions, StaticTree } from "../../workspace/index.ts";
import { ConfigText, pathFrom } from "./config-text.ts";
import { addPlaceholders } from "./placeholders.ts";
import { saveFlags } from "./saved-flags.ts";
import { StandIn } from "./stand-in.ts";
import { type Plan, type PlannedStub, planAll, planOne } from "./stub-plan.ts";

export interface StubOptions extends ProjectOptions {
  /** Stubs every program of the realm that has no stand-in, and not only the root's. */
  readonly all?: boolean | undefined;
  readonly fidl?: readonly string[] | undefined;
  /** The file, or with `all` the folder. Default: in `stand-ins/` beside the config file. */
  readonly output?: string | undefined;
}

interface WrittenStub extends PlannedStub {
  readonly text: string;
  /** The protocols and services that it should serve, and that no library describes. */
  readonly unknown: readonly string[];
}

export interface StubResult extends Pick<Plan, "kept" | "built"> {
  readonly stubs: readonly WrittenStub[];
  readonly config: string;
  readonly bindings: readonly string[];
  /** The keys of the config file that flags were saved under. */
  readonly saved: readonly string[];
  /** The config fields and capabilities that were given a placeholder value. */
  readonly placeholders: readonly string[];
  readonly warnings: readonly Diagnostic[];
}

/** Writes stand-ins, their bindings, and the config that they need to run. If it throws, nothing has changed. */
export async function writeStubs(manifest: string, options: StubOptions): Promise<StubResult> {
  const project = openProject(manifest, options);
  const root = project.loadRoot(manifest);
  const tree = new StaticTree(project, root);
  const config = project.configPath;
  const plan = (options.all ? planAll : planOne)({
    project,
    tree,
    root,
    home: dirname(config),
    output: options.output,
  });
  const { stubs, bindings, diagnostics } = await generate(project, plan, options.fidl ?? []);

  const edited = new ConfigText(config);
  const placeholders = addPlaceholders(
    edited,
    project,
    tree.router.aboveRoot,
    options.all ? tree.instances : [tree.root],
  );
  const entries = stubs.flatMap(({ key, module }) =>
    key === undefined ? [] : [[key, edited.pathTo(module)] as const],
  );
  edited.addMembers(["programs"], entries);
  const saved = saveFlags(edited, options, root.path);

  const files = new Map([...bindings, ...stubs.map(({ module, text }) => [module, text] as const)]);
  if (edited.isChanged) files.set(config, edited.text);
  replaceFiles(files);
  const warnings = [...plan.warnings, ...diagnostics];
  const { kept, built } = plan;
  return { stubs, kept, built, config, bindings: [...bindings.keys()], saved, placeholders, warnings };
}

interface Generated {
  readonly stubs: readonly WrittenStub[];
  /** The text of each, by its path. */
  readonly bindings: ReadonlyMap<string, string>;
  readonly diagnostics: readonly Diagnostic[];
}

async function generate(project: Project, plan: Plan, fidl: readonly string[]): Promise<Generated> {
  const sources = readFiles(fidl);
  if (plan.stubs.length === 0) return { stubs: [], bindings: new Map(), diagnostics: [] };
  const { modules, compiled, diagnostics } = await generateBindings(sources, {
    fidlPaths: project.workspace.fidlPaths,
    experimental: EXPERIMENTS,
    libraries: [...new Set(plan.stubs.flatMap(({ decl }) => librariesNamedBy(decl)))],
  });
  if (hasErrors(diagnostics)) throw new UserError(diagnostics);
  const folder = join(plan.folder, "bindings");
  const bindings = new Map([...modules].map(([library, code]) => [join(folder, `${library}.ts`), code]));
  requireAbsent([...bindings.keys()].filter(isHandWritten), "name another folder with -o");
  for (const [path, code] of bindings) requireNoLoss(path, code);

  const descriptors = describeLibraries(compiled);
  const stubs = plan.stubs.map((stub) => {
    const standIn = new StandIn(descriptors, (library) =>
      modules.has(library)
        ? pathFrom(dirname(stub.module), join(folder, `${library}.js`))
        : `realm-runner/fidl/${library}`,
    );
    return { ...stub, text: standIn.write(stub.decl, stub.heading), unknown: standIn.unknown };
  });
  return { stubs, bindings, diagnostics };
}

/** By convention, a capability's name is its library's and then its own. */
function librariesNamedBy({ capabilities, uses }: ComponentDecl): string[] {
  const names = [...capabilities.map(({ name }) => name), ...uses.map(({ sourceName }) => sourceName)];
  return [...new Set(names.flatMap((name) => /^([a-z][a-z0-9.]*)\.\w+$/.exec(name)?.[1] ?? []))];
}

function isHandWritten(path: string): boolean {
  const read = readSource(path);
  return read.ok && !read.source.text.startsWith("// Generated by `realm fidl gen`");
}

/** Refuses to drop an export from bindings that stand-ins share, as giving only part of a library would. */
function requireNoLoss(path: string, code: string): void {
  const exportsOf = (text: string): string[] => text.match(/(?<=^export const )\w+/gm) ?? [];
  const read = readSource(path);
  const kept = new Set(exportsOf(code));
  const lost = exportsOf(read.ok ? read.source.text : "").find((name) => !kept.has(name));
  if (lost !== undefined)
    throw new UserError(
      `nothing was written, since ${displayPath(path)} would lose ${lost}, which another stand-in may use; ` +
        "give --fidl every file of that library, or delete those bindings first",
    );
}
