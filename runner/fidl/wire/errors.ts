/** A value or a message that does not fit its type. */
abstract class CodecError extends Error {
  /** From the outermost type to the field, such as `Line.points[2].x`. */
  readonly path: string;
  /** The message without the path. */
  readonly reason: string;

  constructor(verb: string, path: string, reason: string) {
    super(`cannot ${verb} ${path}: ${reason}`);
    this.path = path;
    this.reason = reason;
  }
}

export class EncodeError extends CodecError {
  override readonly name = "EncodeError";

  constructor(path: string, reason: string) {
    super("encode", path, reason);
  }
}

export class DecodeError extends CodecError {
  override readonly name = "DecodeError";

  constructor(path: string, reason: string) {
    super("decode", path, reason);
  }
}

/** A failure on its way out. Each container adds its step as it passes, so success pays nothing for paths. */
export class Fault extends Error {
  path = "";
}

/** The value does not fit in the encoder's buffer. */
export class Overflow extends Fault {}

/** Notes that `error` arose in a member or an element, and returns it to be thrown again. */
export function within(step: string | number, error: unknown): unknown {
  if (error instanceof Fault) error.path = (typeof step === "number" ? `[${step}]` : `.${step}`) + error.path;
  return error;
}

export function pathOf({ name }: { readonly name: string }, fault: Fault): string {
  return name.slice(name.indexOf("/") + 1) + fault.path;
}

export function mismatch(expected: string, value: unknown): Fault {
  return new Fault(`expected ${expected}, got ${describe(value)}`);
}

function describe(value: unknown): string {
  switch (typeof value) {
    case "string":
      return value.length > 40 ? "a string" : JSON.stringify(value);
    case "bigint":
      return `${value}n`;
    case "function":
      return "a function";
    case "object":
      if (value === null) return "null";
      return Array.isArray(value) ? "an array" : value instanceof Promise ? "a promise" : "an object";
    default:
      return String(value);
  }
}
