import type { Decoder } from "../decoder.ts";
import type { Descriptor } from "../descriptor.ts";
import type { Encoder } from "../encoder.ts";

/** A compiled descriptor. `at` is where the inline part lies, and `depth` that of the object holding it. */
export interface Coder {
  readonly size: number;
  readonly alignment: number;
  readonly encode: (encoder: Encoder, value: unknown, at: number, depth: number) => void;
  readonly decode: (decoder: Decoder, at: number, depth: number) => unknown;
}

export type Compile = (descriptor: Descriptor) => Coder;

/** Puts off compiling what lies out of line until it is first met, which is what lets a type hold itself. */
export function lazily<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => {
    made ??= make();
    return made;
  };
}

export function isAbsent(value: unknown): value is null | undefined {
  return value === null || value === undefined;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
