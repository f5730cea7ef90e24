import { inspect } from "node:util";

/** What `fail` returns. */
export class Failure<E> {
  // Private, so that no response that happens to have an `error` field has this type.
  readonly #error: E;

  constructor(error: E) {
    this.#error = error;
  }

  get error(): E {
    return this.#error;
  }
}

/** A handler returns this to answer with its method's declared error. */
export function fail<const E>(error: E): Failure<E> {
  return new Failure(error);
}

/** The server answered with the method's declared error. The connection is still good. */
export class MethodError<E = number> extends Error {
  override readonly name = "MethodError";
  readonly error: E;

  constructor(method: string, error: E, label = inspect(error)) {
    super(`${method} failed with ${label}`);
    this.error = error;
  }
}

/** The peer broke the rules of the protocol, which ends the connection. */
export class ProtocolViolation extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}
