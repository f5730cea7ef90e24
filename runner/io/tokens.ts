import { type Channel, type Handle, Status, ZxError } from "../kernel/index.ts";
import type { ServedDirectory } from "./connection.ts";

/** By process, and then by koid, because a token is valid only at the server that made it. */
const tables = new WeakMap<object, Map<bigint, Token>>();

/** Stands for one directory connection. Only a connection that may modify its directory makes one. */
export class Token {
  readonly directory: ServedDirectory;
  readonly #event: Handle;
  readonly #koid: bigint;

  /** Consumes the handle. Throws `ZxError`. */
  static redeem(handle: Handle): Token {
    using event = handle;
    const token = tables.get(event.caller.processKey)?.get(event.koid);
    if (token) return token;
    throw new ZxError(Status.NOT_SUPPORTED, "the token is another server's, or its connection has closed");
  }

  constructor({ caller }: Channel, directory: ServedDirectory) {
    this.directory = directory;
    this.#event = caller.wrap(caller.sys.eventCreate());
    this.#koid = this.#event.koid;
    const table = tables.get(caller.processKey) ?? new Map<bigint, Token>();
    tables.set(caller.processKey, table.set(this.#koid, this));
  }

  newHandle(): Handle {
    return this.#event.duplicate();
  }

  revoke(): void {
    tables.get(this.#event.caller.processKey)?.delete(this.#koid);
    this.#event.close();
  }
}
