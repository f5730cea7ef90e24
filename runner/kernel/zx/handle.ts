import { INFINITE, objectTypeName, Rights } from "../constants.ts";
import type { RawHandle } from "../objects/handle-table.ts";
import { Status, ZxError } from "../status.ts";
import type { BasicInfo, WaitResult } from "../syscalls/object.ts";
import { blockOn, type Caller, waitFor } from "./caller.ts";

/** A wait that ended with `TIMED_OUT` or `CANCELED`. */
export class WaitError extends ZxError {
  /** The signals that were set on each handle when it ended. */
  readonly observed: readonly number[];

  constructor({ status, observed }: WaitResult) {
    super(status, status === Status.CANCELED ? "the handle was closed during the wait" : "the deadline has passed");
    this.observed = observed;
  }
}

/**
 * A process's reference to a kernel object. It is open until it is closed, sent in a message or replaced, or until
 * the process ends; garbage collection never closes it. A failed call throws `ZxError`.
 */
export class Handle implements Disposable {
  /** One of `ObjectType`. */
  readonly type: number;
  /** A mask of `Rights`. */
  readonly rights: number;
  readonly #caller: Caller;
  #value: number;

  /** @internal */
  constructor(caller: Caller, { value, type, rights }: RawHandle) {
    this.type = type;
    this.rights = rights;
    this.#caller = caller;
    this.#value = value;
  }

  /** The number that its process knows it by, or 0 once it is gone. */
  get value(): number {
    return this.#value;
  }

  get isValid(): boolean {
    return this.#value !== 0;
  }

  /** Names the object, and is never reused. */
  get koid(): bigint {
    return this.info().koid;
  }

  /** @internal */
  get caller(): Caller {
    return this.#caller;
  }

  info(): BasicInfo {
    return this.#caller.sys.objectInfo(this.#value);
  }

  /** Safe to repeat. Whoever then finds the other end closed is shown `reason`. */
  close(reason?: string): void {
    if (this.isValid) this.#caller.sys.handleClose(this.release(), reason);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  duplicate(rights: number = Rights.SAME_RIGHTS): this {
    return this.#caller.wrap(this.#caller.sys.handleDuplicate(this.#value, rights)) as this;
  }

  /** Trades this handle for one with fewer rights. This one is gone even if that fails. */
  replace(rights: number): this {
    return this.#caller.wrap(this.#caller.sys.handleReplace(this.release(), rights)) as this;
  }

  signal(clear: number, set: number): void {
    this.#caller.sys.objectSignal(this.#value, clear, set);
  }

  signalPeer(clear: number, set: number): void {
    this.#caller.sys.objectSignalPeer(this.#value, clear, set);
  }

  /** Resolves with all the signals that are set, once any of `signals` is. Otherwise rejects with `WaitError`. */
  async wait(signals: number, deadline: bigint = INFINITE): Promise<number> {
    const [observed = 0] = await waitMany(this.#caller, [{ handle: this, signals }], deadline);
    return observed;
  }

  /** As `wait`, but blocks. Only a program on a worker can. */
  waitSync(signals: number, deadline: bigint = INFINITE): number {
    const caller = this.#caller;
    const result = blockOn<WaitResult>(caller, describeWait({ handle: this, signals }), (onResult) =>
      caller.sys.objectWait([{ handle: this.#value, signals }], deadline, onResult),
    );
    if (result.status !== Status.OK) throw new WaitError(result);
    return result.observed[0] ?? 0;
  }

  /** @internal Gives up the value, for a call that consumes it. */
  release(): number {
    const value = this.#value;
    this.#value = 0;
    return value;
  }

  /** @internal The value, for a call by `caller`. In another process it would name some other object. */
  valueFor(caller: Caller): number {
    if (caller.processKey === this.#caller.processKey) return this.#value;
    throw new ZxError(Status.BAD_HANDLE, "the handle belongs to another process; send it there over a channel first");
  }
}

/** A handle to one of the objects that have a name: tasks and VMOs. */
export class NamedHandle extends Handle {
  /** Cut to 31 bytes. */
  get name(): string {
    return this.caller.sys.objectGetName(this.value);
  }

  set name(name: string) {
    this.caller.sys.objectSetName(this.value, name);
  }
}

export interface HandleWait {
  readonly handle: Handle;
  readonly signals: number;
}

/** @internal */
export async function waitMany(
  caller: Caller,
  items: readonly HandleWait[],
  deadline: bigint,
): Promise<readonly number[]> {
  const raw = items.map(({ handle, signals }) => ({ handle: handle.valueFor(caller), signals }));
  const result = await waitFor<WaitResult>(
    caller,
    () => items.map(describeWait).join(" or ") || "a deadline that never comes",
    (onResult) => caller.sys.objectWait(raw, deadline, onResult),
  );
  if (result.status !== Status.OK) throw new WaitError(result);
  return result.observed;
}

function describeWait({ handle, signals }: HandleWait): string {
  return `signals 0x${(signals >>> 0).toString(16)} on its ${objectTypeName(handle.type)}`;
}

/** @internal For the calls that return undefined where Zircon gives `SHOULD_WAIT`. */
export function orShouldWait<T>(result: T | undefined): T {
  if (result === undefined) throw new ZxError(Status.SHOULD_WAIT);
  return result;
}
