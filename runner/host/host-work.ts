import { type Cancel, type HoldKind, host } from "../kernel/index.ts";
import { perScope, runAsHost, type Scope, warn } from "./scope.ts";

/** Something of the host's that a program has started: a socket, a child process, a file read. */
export interface Resource {
  /** For messages: `the child process "sleep"`. */
  readonly name: string;
  /**
   * How it holds the realm back now. One that is only `listening` does not, but it may wake the program at any time, so
   * the realm is not stuck. Undefined if it is finished or unreferenced.
   */
  state(): HoldKind | "listening" | undefined;
  /** Closes it when its program ends. */
  release?(): Promise<unknown> | undefined;
}

/** From the weakest. */
const HOLDS: readonly (HoldKind | "listening" | undefined)[] = [undefined, "listening", "paced", "work"];
const POLL_MS: Record<HoldKind, number> = { work: 1, paced: 5 };
const WARN_AFTER_MS = 5000;
/** How long a program's end waits for the host to confirm that its resources have closed. */
const RELEASE_TIMEOUT_MS = 2000;

/** After any traffic, time waits this long for more. */
export const TRAFFIC_MS = 25;

let [waited, lastPoll] = [0, 0];

/**
 * The milliseconds that this thread has spent waiting on the host. Time in which it was busy does not count, since what
 * arrived meanwhile has not been read yet.
 */
export function timeWaited(): number {
  return waited;
}

/** Tells the scheduler of one program's work on the host, which it would otherwise take for having nothing to do. */
export class HostWork {
  readonly #scope: Scope;
  readonly #resources = new Set<Resource>();
  /** When each resource began to slow virtual time. Infinite once that has been logged. */
  readonly #pacedSince = new WeakMap<Resource, number>();
  readonly #released = new WeakSet<Resource>();
  #hold: { readonly kind: HoldKind; readonly release: Cancel } | undefined;
  #poll: NodeJS.Timeout | undefined;
  #lastTraffic = 0;
  readonly #traffic: Resource = {
    name: "its messages",
    state: () => (waited - this.#lastTraffic < TRAFFIC_MS ? "paced" : undefined),
  };

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.onEnd(() => this.#release());
  }

  get resources(): ReadonlySet<Resource> {
    return this.#resources;
  }

  /** Whether the host could still wake the program. */
  get isPending(): boolean {
    return [...this.#resources].some((resource) => resource.state());
  }

  /** Call it again whenever the resource may have become busier. Polling finds when it is less so. */
  update(resource: Resource): void {
    if (this.#scope.hasEnded) return void this.#releaseOnce(resource);
    this.#resources.add(resource);
    const state = resource.state();
    if (HOLDS.indexOf(state) > HOLDS.indexOf(this.#hold?.kind)) this.#setHold(state);
  }

  /** For a change that may have made any of them busier. */
  updateAll(): void {
    for (const resource of this.#resources) this.update(resource);
  }

  /** Something has been sent that the host will deliver in a moment. */
  noteTraffic(): void {
    this.#lastTraffic = waited;
    this.update(this.#traffic);
  }

  remove(resource: Resource): void {
    this.#resources.delete(resource);
  }

  #check(): void {
    const now = host.milliseconds();
    waited += Math.min(now - lastPoll, POLL_MS.paced);
    lastPoll = now;
    let strongest = 0;
    for (const resource of this.#resources) {
      const state = resource.state();
      strongest = Math.max(strongest, HOLDS.indexOf(state));
      if (state === "paced") this.#warnIfLong(resource);
      else this.#pacedSince.delete(resource);
      // It comes back with its next `update`.
      if (!state && !resource.release) this.#resources.delete(resource);
    }
    this.#setHold(HOLDS[strongest]);
  }

  #setHold(state: HoldKind | "listening" | undefined): void {
    const kind = state === "listening" ? undefined : state;
    const before = this.#hold;
    if (kind !== before?.kind) {
      // The new hold is taken first: from a worker, the scheduler would see a gap between the two.
      this.#hold = kind && { kind, release: this.#scope.runner.scheduler.hold(kind) };
      before?.release();
    }
    host.clearTimeout(this.#poll);
    if (kind) this.#poll = runAsHost(() => host.setTimeout(() => this.#check(), POLL_MS[kind]));
  }

  #warnIfLong(resource: Resource): void {
    const since = this.#pacedSince.get(resource) ?? host.milliseconds();
    this.#pacedSince.set(resource, since);
    if (this.#scope.time === "real" || host.milliseconds() - since < WARN_AFTER_MS) return;
    this.#pacedSince.set(resource, Number.POSITIVE_INFINITY);
    warn(
      this.#scope,
      `the realm is not idle, and its time passes no faster than real time, while it waits for ${resource.name}; ` +
        "call unref() on that if time should not wait",
    );
  }

  #releaseOnce(resource: Resource): Promise<unknown> | undefined {
    if (this.#released.has(resource)) return undefined;
    this.#released.add(resource);
    return resource.release?.();
  }

  #release(): Promise<unknown> | undefined {
    const closing = [...this.#resources].flatMap((resource) => this.#releaseOnce(resource) ?? []);
    this.#resources.clear();
    this.#setHold(undefined);
    if (closing.length === 0) return undefined;
    const release = this.#scope.runner.scheduler.hold("work");
    return new Promise<void>((resolve) => {
      const timeout = host.setTimeout(resolve, RELEASE_TIMEOUT_MS);
      // The immediate lets the program's own listeners run first, while its output and errors are still ignored.
      void Promise.all(closing).then(() => {
        host.clearTimeout(timeout);
        host.setImmediate(resolve);
      });
    }).finally(release);
  }
}

export const hostWorkOf = perScope((scope) => new HostWork(scope));

interface Referenced {
  ref(): unknown;
  unref(): unknown;
}

/** Follows `ref` and `unref` on one object. Most of Node's classes have no `hasRef`. */
export function watchRef(object: Referenced, onRef: () => void): () => boolean {
  let hasRef = true;
  afterCalls(object, "unref", () => {
    hasRef = false;
  });
  afterCalls(object, "ref", () => {
    hasRef = true;
    onRef();
  });
  return () => hasRef;
}

/** Calls `listener` with the result of each call of one object's method. */
export function afterCalls<Result>(object: object, method: string, listener: (result: Result) => void): void {
  const own = Object.hasOwn(object, method) ? Reflect.get(object, method) : undefined;
  const value = (...args: unknown[]): Result => {
    const result: Result = Reflect.apply(own ?? Reflect.get(Object.getPrototypeOf(object), method), object, args);
    listener(result);
    return result;
  };
  Object.defineProperty(object, method, { value, configurable: true, writable: true });
}

/** Unlike `events.once`, it does not reject when an error is emitted. */
export function nextEvent(emitter: NodeJS.EventEmitter, event: string): Promise<unknown> {
  return new Promise((resolve) => emitter.once(event, resolve));
}
