import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import type { LogEntry } from "../../../manager/index.ts";
import { displayPath, UserError } from "../../../source/index.ts";
import type { Executable } from "../../runners/find-executable.ts";
import { ElfFile } from "../image/elf-file.ts";
import { VDSO_NAME } from "../image/vdso.ts";

/** An executable and its shared libraries. On Fuchsia those come only from `/pkg/lib`. */
export class Libraries {
  readonly executable: ElfFile;
  /** Undefined for an executable that links itself. */
  readonly linker: ElfFile | undefined;
  /** The executable, its linker, and every library that they need. */
  readonly files: readonly ElfFile[];
  readonly #source: Executable;
  readonly #log: (entry: LogEntry) => void;
  readonly #read = new Map<string, ElfFile | undefined>();
  #folders: readonly string[] | undefined;

  /** Throws `UserError` if any of them is missing or unfit, which the linker could only report as exit code 127. */
  constructor(source: Executable, log: (entry: LogEntry) => void) {
    this.#source = source;
    this.#log = log;
    this.executable = ElfFile.read(source.path);
    const { interpreter, entry, path } = this.executable;
    if (entry === 0)
      throw new UserError(`${displayPath(path)} is a library, not an executable: name the program that loads it`);
    this.linker = interpreter === undefined ? undefined : this.#require(interpreter, this.executable);
    const files = new Set([this.executable, ...(this.linker ? [this.linker] : [])]);
    // An instrumented program has a linker such as `asan/ld.so.1`, and its libraries are beside that.
    const variant = interpreter?.replace(/[^/]*$/, "") ?? "";
    for (const file of this.linker ? files : []) {
      for (const name of file.needed.filter((each) => each !== VDSO_NAME && each !== this.linker?.soname))
        files.add(this.find(variant + name) ?? this.#require(name, file));
    }
    this.files = [...files];
  }

  /** Its C library has a call that Zircon dropped in 2021, so the rest of it is as old. */
  get isFrom2021(): boolean {
    return this.linker?.zirconSymbols.some(({ name }) => name === "_zx_clock_get") ?? false;
  }

  /** Throws `UserError` if it is there but unfit. */
  find(name: string): ElfFile | undefined {
    if (!this.#read.has(name)) {
      const path = name.split("/").includes("..") ? undefined : this.#pathOf(name);
      this.#read.set(name, path === undefined ? undefined : ElfFile.read(path));
    }
    return this.#read.get(name);
  }

  #require(name: string, user: ElfFile): ElfFile {
    const file = this.find(name);
    if (file) return file;
    const { package: built, libraryPaths, sdk } = this.#source;
    const places = [
      ...(built ? [`the package "${built.name}"`] : []),
      ...libraryPaths.map(displayPath),
      ...(sdk ? [`the SDK at ${displayPath(sdk)}`] : []),
    ];
    const where = places.length > 0 ? `which is not in ${places.join(" or ")}` : "and there is nowhere to look for it";
    const remedy = `add its folder to "libraryPaths", name the build's package under "packages"${sdk ? "" : ", or set $FUCHSIA_SDK"}`;
    throw new UserError(`${basename(user.path)} needs ${name}, ${where}: ${remedy}`);
  }

  #pathOf(name: string): string | undefined {
    const { package: built, libraryPaths, sdk } = this.#source;
    const packaged = built?.files.get(`lib/${name}`);
    if (packaged) return packaged;
    this.#folders ??= [...libraryPaths, ...(sdk ? libraryFoldersOf(sdk) : [])];
    const path = this.#folders.map((folder) => join(folder, name)).find(existsSync);
    if (path && built) {
      const message = `${name} is not in the package "${built.name}", so on Fuchsia it would not load; using ${displayPath(path)}`;
      this.#log({ severity: "warn", tags: ["runner"], message });
    }
    return path;
  }
}

/** An older Bazel SDK keeps each library in its own package. */
function libraryFoldersOf(sdk: string): string[] {
  const inPackages = readdirSync(join(sdk, "pkg")).map((name) => `pkg/${name}/arch/x64/dist`);
  return ["arch/x64/sysroot/dist/lib", "arch/x64/dist", ...inPackages].map((folder) => join(sdk, folder));
}
