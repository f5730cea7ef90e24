// A native backtrace in Fuchsia's symbolizer markup, so that `ffx debug symbolize` or `llvm-symbolizer` can add lines.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import type { Frame, Module } from "../../../kernel/index.ts";
import { PAGE_BYTES, Permissions, roundUpToPage } from "../../../kernel/native.ts";
import type { LoadedFile } from "../image/address-space.ts";
import { ElfFile, type ElfSymbol } from "../image/elf-file.ts";
import { fileAt } from "./unwind.ts";

const hex = (value: number | bigint): string => `0x${value.toString(16)}`;

export function moduleOf({ file, base }: LoadedFile): Module {
  return { name: file.path, buildId: file.buildId, base: BigInt(base), size: roundUpToPage(file.span) };
}

/** Only the modules that a frame is in are listed. `symbolFolders` may hold unstripped copies, by build ID. */
export function backtraceOf(
  frames: readonly Frame[],
  files: readonly LoadedFile[],
  symbolFolders: readonly string[],
): string {
  const places = frames.map(({ address, kind }) => {
    const pc = Number(address) - (kind === "ra" ? 1 : 0);
    return { pc, loaded: fileAt(files, pc) };
  });
  const used = files.filter((loaded) => places.some((place) => place.loaded === loaded));
  const functions = new Map(used.map((loaded) => [loaded, functionsOf(loaded.file, symbolFolders)]));
  const names = demangled(
    places.map(({ pc, loaded }) => (loaded ? nameAt(functions.get(loaded) ?? [], pc - loaded.base) : "")),
  );
  const lines = frames.map(({ address, kind }, index) => {
    const { loaded } = places[index] ?? {};
    const where = loaded && `(${basename(loaded.file.path)}+${hex(Number(address) - loaded.base)})`;
    return [`{{{bt:${index}:${hex(address)}:${kind}}}}`, names[index], where].filter(Boolean).join(" ");
  });
  return ["{{{reset}}}", ...used.flatMap(contextOf), ...lines].join("\n");
}

function contextOf({ file, base }: LoadedFile, id: number): string[] {
  const segments = file.loads.map(({ address, size, permissions }) => {
    const start = address - (address % PAGE_BYTES);
    const mode = `r${permissions & Permissions.WRITE ? "w" : ""}${permissions & Permissions.EXECUTE ? "x" : ""}`;
    return `{{{mmap:${hex(base + start)}:${hex(roundUpToPage(address + size) - start)}:load:${id}:${mode}:${hex(start)}}}}`;
  });
  return [
    `{{{module:${id}:${file.path.replace(/[:{}%]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)}:elf:${file.buildId}}}}`,
    ...segments,
  ];
}

/** What names the function at an offset in a file. Undefined unless that is the ELF file of this build ID. */
export function nativeNamesOf(path: string, buildId: string): ((offset: number) => string) | undefined {
  try {
    const file = ElfFile.read(path);
    const functions = functionsOf(file, []);
    return file.buildId === buildId ? (offset) => demangled([nameAt(functions, offset)])[0] ?? "" : undefined;
  } catch {
    return undefined;
  }
}

function nameAt(functions: readonly ElfSymbol[], offset: number): string {
  return functions.find(({ address, size }) => address <= offset && offset < address + size)?.name ?? "";
}

function functionsOf(file: ElfFile, symbolFolders: readonly string[]): ElfSymbol[] {
  const { buildId } = file;
  const copies = symbolFolders.map((folder) => join(folder, buildId.slice(0, 2), `${buildId.slice(2)}.debug`));
  try {
    return file.functions(copies.find(existsSync));
  } catch {
    // The file has gone or changed since it was loaded, or it is the vDSO, which has none.
    return [];
  }
}

/** By the demangler that comes with the C compiler. Without one, the names stay as they are. */
function demangled(names: readonly string[]): readonly string[] {
  if (!names.some((name) => /^_[ZR]/.test(name))) return names;
  for (const tool of ["llvm-cxxfilt", "c++filt"]) {
    const { status, stdout } = spawnSync(tool, { input: `${names.join("\n")}\n`, encoding: "utf8", timeout: 5000 });
    if (status === 0) return stdout.split("\n");
  }
  return names;
}
