import { createHash } from "node:crypto";
import type { Module } from "../../kernel/index.ts";
import { type Location, SourceFile } from "../../source/index.ts";

export interface SourceText {
  readonly path: string;
  readonly text: string;
}

/** A place in a loaded module. */
export interface Place {
  readonly source: SourceFile;
  readonly offset: number;
}

const FIRST_BASE = 0x1000_0000n;
const PAGE = 4096;

export function buildIdOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 16);
}

/** A program's source files, laid end to end, so that one number names a place in any of them. */
export class AddressSpace {
  readonly modules: readonly Module[];
  readonly #loaded = new Map<string, { module: Module; source: SourceFile }>();

  constructor(sources: readonly SourceText[]) {
    let base = FIRST_BASE;
    for (const { path, text } of sources) {
      // With room for the return address of a call that ends the file.
      const size = Math.ceil((text.length + 2) / PAGE) * PAGE;
      const module = { name: path, buildId: buildIdOf(text), base, size };
      this.#loaded.set(path, { module, source: new SourceFile(path, text) });
      base += BigInt(size);
    }
    this.modules = [...this.#loaded.values()].map(({ module }) => module);
  }

  /** Undefined for a place that is in none of the modules. */
  addressOf(location: Location): bigint | undefined {
    const loaded = this.#loaded.get(location.file);
    const offset = loaded?.source.offsetOf(location);
    return loaded && offset !== undefined ? loaded.module.base + BigInt(offset) : undefined;
  }

  placeOf(address: bigint): Place | undefined {
    for (const { module, source } of this.#loaded.values()) {
      const offset = Number(address - module.base);
      if (offset >= 0 && offset < module.size) return { source, offset };
    }
    return undefined;
  }
}
