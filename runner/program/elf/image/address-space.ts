import { type ProcessObject, Rights, Signals } from "../../../kernel/index.ts";
import { ANYWHERE, PAGE_BYTES, Permissions, roundUpToPage, VmarObject, VmoObject } from "../../../kernel/native.ts";
import type { HostMemory } from "../host/host-memory.ts";
import type { ElfFile, Segment } from "./elf-file.ts";

/** Linux puts the launcher below these addresses, and its own mappings above them. */
const ROOT = { base: 2 ** 32, size: 2 ** 44 - 2 ** 32, allowed: Permissions.ALL, canMapSpecific: true };

/** Those of a VMO that holds a file's code. */
export const CODE_RIGHTS = Rights.BASIC | Rights.PROPERTY | Rights.MAP | Rights.READ | Rights.EXECUTE;

/** An ELF file in a process's memory. */
export interface LoadedFile {
  readonly file: ElfFile;
  readonly base: number;
}

const roots = new WeakMap<ProcessObject, VmarObject>();

/** The root region of a process, which goes with it. One that will never start needs no `host`. */
export function createRootVmar(process: ProcessObject, host?: HostMemory): VmarObject {
  const root = new VmarObject(process.core, ROOT, host);
  roots.set(process, root);
  process.observe((signals) => signals & Signals.TERMINATED && root.discard());
  return root;
}

/** Undefined for the process of a JavaScript program. */
export const rootVmarOf = (process: ProcessObject): VmarObject | undefined => roots.get(process);

/** Puts ELF files and the first stack into a process, and knows which files are there. */
export class AddressSpace {
  readonly root: VmarObject;
  readonly host: HostMemory;
  readonly #files = new WeakMap<VmoObject, ElfFile>();

  constructor(process: ProcessObject, host: HostMemory) {
    this.root = createRootVmar(process, host);
    this.host = host;
  }

  /** The caller must make a handle to it or map it, or its memory is never freed. */
  vmoOf(file: ElfFile, name: string): VmoObject {
    const vmo = new VmoObject(this.root.core, this.host.createPages(file.bytes.length, false, file.bytes));
    vmo.rename(name);
    this.#files.set(vmo, file);
    return vmo;
  }

  /** Maps a file that `vmoOf` made, and returns its region. */
  load(vmo: VmoObject): VmarObject {
    const file = this.#files.get(vmo) as ElfFile;
    const region = this.root.allocate(ANYWHERE, roundUpToPage(file.span), Permissions.ALL, true);
    for (const segment of file.loads) if (segment.size > 0) this.#mapSegment(region, file, vmo, segment);
    return region;
  }

  createStack(size: number): { readonly vmo: VmoObject; readonly top: number } {
    const vmo = new VmoObject(this.root.core, this.host.createPages(size, false));
    const permissions = Permissions.READ | Permissions.WRITE;
    const base = this.root.map(ANYWHERE, { vmo, vmoOffset: 0, size: vmo.size, permissions, allowed: permissions });
    return { vmo, top: base + vmo.size };
  }

  /** Those whose code is mapped now, whoever mapped it. */
  loadedFiles(): LoadedFile[] {
    const found = new Map<number, LoadedFile>();
    for (const { vmo, base, vmoOffset, size, permissions } of this.root.mappings()) {
      const file = permissions & Permissions.EXECUTE ? this.#files.get(vmo) : undefined;
      const code = file?.loads.find(
        (load) => load.permissions & Permissions.EXECUTE && vmoOffset <= load.offset && load.offset < vmoOffset + size,
      );
      const bias = code && base + (code.offset - vmoOffset) - code.address;
      if (file && bias) found.set(bias, { file, base: bias });
    }
    return [...found.values()];
  }

  #mapSegment(region: VmarObject, file: ElfFile, whole: VmoObject, segment: Segment): void {
    const { permissions, fileSize } = segment;
    const lead = segment.address % PAGE_BYTES;
    const [start, size] = [segment.offset - lead, lead + segment.size];
    const isCopied = permissions & Permissions.WRITE || segment.size > fileSize;
    const bytes = file.bytes.subarray(start, segment.offset + fileSize);
    const vmo = isCopied ? new VmoObject(region.core, this.host.createPages(size, false, bytes)) : whole;
    region.map(
      { ...ANYWHERE, type: "overwrite", offset: segment.address - lead },
      { vmo, vmoOffset: isCopied ? 0 : start, size, permissions, allowed: permissions },
    );
  }
}
