// The loader's side of `realm-runner/vite`. Under vitest a program is compiled and linked as it is everywhere else. It
// only takes mocks from vitest, and lets vitest evaluate its scripts when coverage is measured.
import { sep } from "node:path";
import { attempt, displayPath } from "../../source/index.ts";
import type { CompiledFile } from "./compiled-file.ts";
import type { Namespace } from "./externals.ts";
import { isBundled } from "./file-settings.ts";
import { type Image, targetOf } from "./image.ts";
import type { Target } from "./resolve.ts";
import type { ModuleFunction } from "./script.ts";
import { LINK, SCRIPT_SUFFIX } from "./vitest-names.ts";

interface VitestLink {
  readonly measuresCoverage: boolean;
  /** Imports as a test file would. */
  import(id: string): Promise<Namespace>;
}

interface Mock {
  /** As it was written in `vi.mock`. */
  readonly raw: string;
  /** The file that it leads to. */
  readonly id: string;
}

/** These are private to vitest, which has no public way to ask whether a module is mocked. */
interface VitestGlobals {
  readonly __vitest_mocker__?: {
    resolveMocks?(): Promise<void>;
    getMockerRegistry?(): { keys(): Iterable<string>; get(key: string): Mock };
  };
  readonly __vitest_worker__?: { readonly config?: { readonly coverage?: { readonly enabled?: boolean } } };
}

type Import = readonly [specifier: string, target: Target];

const vitest = globalThis as VitestGlobals;
const warned = new Set<string>();

/** What one run of a program takes from vitest. */
export class VitestModules {
  readonly #link: VitestLink;
  readonly #mocks = new Map<Mock, Namespace>();
  readonly #functions = new Map<CompiledFile, ModuleFunction>();

  constructor(link: VitestLink) {
    this.#link = link;
  }

  static ifPlugged(): VitestModules | undefined {
    const link = linkOf();
    return link && new VitestModules(link);
  }

  /** Fetches what the image's files need, and what `computed` needs, so that they can be linked without waiting. */
  async prepare(image: Image, ...computed: Import[]): Promise<void> {
    await vitest.__vitest_mocker__?.resolveMocks?.();
    this.#mocks.clear();
    for (const mock of mocksOf(image, computed)) {
      this.#mocks.set(mock, await this.#link.import(mock.id.startsWith("/") ? mock.id : mock.raw));
    }
    const files = this.#link.measuresCoverage ? measuredFilesOf(image) : [];
    const fetching = files.map(async (file) => {
      const script = await this.#link.import(file.path + SCRIPT_SUFFIX);
      // vitest keeps a module for as long as a test file runs, and the file may have been written again since.
      if (script.hash === file.hash) this.#functions.set(file, script.default as ModuleFunction);
    });
    await Promise.all(fetching);
  }

  mockOf(specifier: string, target: Target): Namespace | undefined {
    return [...this.#mocks].find(([mock]) => isMockOf(mock, [specifier, target]))?.[1];
  }

  functionOf(file: CompiledFile): ModuleFunction | undefined {
    return this.#functions.get(file);
  }
}

/** Says on the test's console, once, what vitest has been asked to do and cannot do for this program. */
export function warnOfVitestLimits(image: Image, { isOnWorker }: { isOnWorker: boolean }): void {
  if (!vitest.__vitest_worker__ || (linkOf() && !isOnWorker) || measuredFilesOf(image).length === 0) return;
  const program = displayPath(image.entry);
  const remedy = isOnWorker
    ? 'since it runs on a worker (node_worker, isolate or fake_time); run it with the "node" runner'
    : 'without the plugin; in vitest.config.ts, add the default export of "realm-runner/vite" to "plugins"';
  const limits = mocksOf(image, []).map(({ raw }) => `vi.mock("${raw}") does not reach ${program}`);
  if (vitest.__vitest_worker__.config?.coverage?.enabled)
    limits.push(`coverage is not measured for ${isOnWorker ? program : "programs"}`);
  for (const message of limits.map((limit) => `realm-runner: ${limit}, ${remedy}`)) {
    if (!warned.has(message)) console.warn(message);
    warned.add(message);
  }
}

function linkOf(): VitestLink | undefined {
  return Reflect.get(globalThis, Symbol.for(LINK));
}

/** Without the bundled components, and others that are installed. */
function measuredFilesOf({ files }: Image): CompiledFile[] {
  return [...files.values()].filter(
    ({ path, format }) => format !== "data" && !path.includes(`${sep}node_modules${sep}`) && !isBundled(path),
  );
}

/** As in a test, a mock is for `import` and not for `require`. */
function mocksOf(image: Image, computed: readonly Import[]): Mock[] {
  const registry = vitest.__vitest_mocker__?.getMockerRegistry?.();
  const mocks = registry ? [...registry.keys()].map((key) => registry.get(key)) : [];
  if (mocks.length === 0) return [];
  const imports = measuredFilesOf(image).flatMap((file) =>
    file.requests.flatMap(({ specifier, kind }): Import[] => {
      const target = kind === "require" ? undefined : attempt(() => targetOf(image, file, specifier, kind));
      return target ? [[specifier, target]] : [];
    }),
  );
  return mocks.filter((mock) => [...imports, ...computed].some((each) => isMockOf(mock, each)));
}

/** Vite may choose another of a package's files than Node does, so a package is known by its name too. */
function isMockOf({ raw, id }: Mock, [specifier, target]: Import): boolean {
  if (target.kind === "builtin") return target.id === raw.replace(/^(node:)?/, "node:");
  return id === target.id.replaceAll(sep, "/") || (target.kind !== "own" && raw === specifier && !raw.startsWith("."));
}
