import { objectTypeName, Rights, rightNames } from "../constants.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import type { KernelObject } from "./object.ts";

/** A handle as its process sees it. Its type and rights never change, so they travel with its value. */
export interface RawHandle {
  readonly value: number;
  readonly type: number;
  readonly rights: number;
}

export type ObjectClass<T> = abstract new (...args: never[]) => T;

/** A reference to an object, with rights. It lives in one handle table, or in one unread message. */
export class HandleEntry<T extends KernelObject = KernelObject> {
  readonly object: T;
  rights: number;
  #watchers: Set<() => void> | undefined;

  constructor(object: T, rights = object.defaultRights) {
    this.object = object;
    this.rights = rights;
    object.handleCount++;
    object.core.handleCount++;
  }

  require(rights: number): void {
    const missing = rights & ~this.rights;
    if (missing === 0) return;
    const type = objectTypeName(this.object.type);
    throw new ZxError(Status.ACCESS_DENIED, `this ${type} handle lacks the right ${rightNames(missing)}`);
  }

  /** The rights of a handle made from this one, which can only be fewer. */
  narrowed(rights: number): number {
    if (rights >>> 0 === Rights.SAME_RIGHTS) return this.rights;
    if ((rights & ~this.rights) === 0) return rights;
    throw new ZxError(Status.INVALID_ARGS, `the handle does not hold the right ${rightNames(rights & ~this.rights)}`);
  }

  /** Calls `watcher` when this handle leaves its table, which ends the waits on it. */
  watch(watcher: () => void): Cancel {
    this.#watchers ??= new Set();
    this.#watchers.add(watcher);
    return () => this.#watchers?.delete(watcher);
  }

  notifyRemoved(): void {
    const watchers = this.#watchers;
    this.#watchers = undefined;
    for (const watcher of watchers ?? []) watcher();
  }

  close(reason?: string): void {
    const { object } = this;
    object.core.handleCount--;
    if (--object.handleCount === 0) object.core.cleanUp(() => object.onZeroHandles(reason));
  }
}

/** One process's handles. Values are never reused, so a stale one cannot reach another object. */
export class HandleTable {
  readonly #entries = new Map<number, HandleEntry>();
  // Zircon's handle values have both low bits set.
  #nextValue = 0b111;
  #isClosed = false;

  get size(): number {
    return this.#entries.size;
  }

  entries(): Iterable<HandleEntry> {
    return this.#entries.values();
  }

  create(object: KernelObject, rights?: number): RawHandle {
    return this.insert(new HandleEntry(object, rights));
  }

  createPair([a, b]: readonly [KernelObject, KernelObject]): [RawHandle, RawHandle] {
    return [this.create(a), this.create(b)];
  }

  insert(entry: HandleEntry): RawHandle {
    if (this.#isClosed) {
      entry.close();
      throw new ZxError(Status.BAD_STATE, "the process has ended");
    }
    const value = this.#nextValue;
    this.#nextValue += 0b100;
    this.#entries.set(value, entry);
    return { value, type: entry.object.type, rights: entry.rights };
  }

  find(value: number): HandleEntry | undefined {
    return this.#entries.get(value);
  }

  /** Checks in Zircon's order: that the handle exists, then its type, then its rights. */
  entry<T extends KernelObject>(value: number, type: ObjectClass<T>, rights = 0): HandleEntry<T> {
    const entry = this.#entries.get(value);
    if (!entry) throw this.#badHandle();
    // The first test is only a short cut: `instanceof` is slow where it meets many classes.
    if (entry.object.constructor !== type && !(entry.object instanceof type)) {
      throw new ZxError(Status.WRONG_TYPE, `this cannot be done with a ${objectTypeName(entry.object.type)} handle`);
    }
    entry.require(rights);
    return entry as HandleEntry<T>;
  }

  get<T extends KernelObject>(value: number, type: ObjectClass<T>, rights = 0): T {
    return this.entry(value, type, rights).object;
  }

  /** Takes a handle out without closing it. The caller owns it. */
  remove(value: number): HandleEntry {
    const entry = this.#entries.get(value);
    if (!entry) throw this.#badHandle();
    this.#entries.delete(value);
    entry.notifyRemoved();
    return entry;
  }

  closeAll(reason: string): void {
    this.#isClosed = true;
    for (const value of this.#entries.keys()) this.remove(value).close(reason);
  }

  #badHandle(): ZxError {
    return new ZxError(
      Status.BAD_HANDLE,
      this.#isClosed ? "the process has ended" : "the handle is closed or was sent away",
    );
  }
}
