import { currentScope, perScope, type Scope } from "./scope.ts";

/** A call that has been intercepted. */
export interface Call<Self = unknown> {
  readonly self: Self;
  /** Calls what was there before, by default with the same arguments. */
  proceed(args?: readonly unknown[]): unknown;
}

type AnyFunction = (...args: unknown[]) => unknown;

/** From each wrapper to what it wraps. */
const originals = new WeakMap<object, AnyFunction>();
/** By owner, and then by what they wrap. Making them anew would double the cost of a test's realm. */
const wrappers = new WeakMap<object, WeakMap<object, AnyFunction>>();

/**
 * Replaces properties of Node's objects, and can put them all back.
 *
 * A wrapper holds no state, and outside a component it only calls the original. So it does no harm where a library has
 * kept one, and it works again in the next realm.
 */
export class Patcher {
  readonly #undos: (() => void)[] = [];
  readonly #wrappers = new Set<unknown>();

  /** Whether this patcher made `value`. A test runner may replace a wrapper at any time. */
  owns(value: unknown): boolean {
    return this.#wrappers.has(value);
  }

  /** Makes `owner[key]` call `inComponent` when a component calls it. */
  redirect<Args extends unknown[]>(
    owner: object,
    key: string,
    inComponent: (scope: Scope, ...args: Args) => unknown,
  ): void {
    this.wrap(owner, key, {
      apply(target, self, args) {
        const scope = currentScope();
        return scope ? inComponent(scope, ...(args as Args)) : Reflect.apply(target, self, args);
      },
    });
  }

  /** As `redirect`, for a replacement that needs `this` or the original. */
  intercept<Self = unknown>(
    owner: object,
    key: string,
    inComponent: (scope: Scope, args: unknown[], call: Call<Self>) => unknown,
  ): void {
    this.wrap(owner, key, {
      apply(target, self, args) {
        const scope = currentScope();
        const proceed = (given: readonly unknown[] = args): unknown => Reflect.apply(target, self, given);
        return scope ? inComponent(scope, args, { self, proceed }) : proceed();
      },
    });
  }

  /** Puts a proxy in place of a function, which so keeps its name and properties. Skips what this Node does not have. */
  wrap(owner: object, key: string, handler: ProxyHandler<AnyFunction>): void {
    const current: unknown = Reflect.get(owner, key);
    if (typeof current !== "function") return;
    // A test runner may have saved an earlier realm's wrapper, and put it back after that realm had ended.
    const original = this.owns(current) ? (current as AnyFunction) : unwrap(current as AnyFunction);
    const wrapper = wrappers.get(owner)?.get(original) ?? createWrapper(owner, original, handler);
    this.#wrappers.add(wrapper);
    this.set(owner, key, wrapper, original);
  }

  /** The undo leaves the property alone if someone else has set it since. */
  set(owner: object, key: string, value: unknown, original: unknown = Reflect.get(owner, key)): void {
    const isOwn = Object.hasOwn(owner, key);
    Reflect.set(owner, key, value);
    this.onUndo(() => {
      if (Reflect.get(owner, key) !== value) return;
      if (isOwn) Reflect.set(owner, key, original);
      else Reflect.deleteProperty(owner, key);
    });
  }

  /**
   * Gives each component its own value of a property. It starts as `initial` gives it, by default the present value.
   * What the host assigns from now on, such as a fake timer, only the host sees. `accept` gives the value that a
   * component's assignment leaves.
   */
  isolate(
    owner: object,
    key: string,
    initial?: (scope: Scope, hosts: () => unknown) => unknown,
    accept = (_: Scope, value: unknown): unknown => value,
  ): void {
    const descriptor = Object.getOwnPropertyDescriptor(owner, key);
    if (!descriptor?.configurable) return;
    const atStart: unknown = Reflect.get(owner, key);
    let hosts = atStart;
    const own = perScope((scope) => ({ value: initial ? initial(scope, () => hosts) : atStart }));
    const get = (): unknown => {
      const scope = currentScope();
      return scope ? own(scope).value : hosts;
    };
    const set = (value: unknown): void => {
      const scope = currentScope();
      if (scope) own(scope).value = accept(scope, value);
      else hosts = value;
    };
    Object.defineProperty(owner, key, { get, set, configurable: true, enumerable: descriptor.enumerable === true });
    this.onUndo(() => {
      if (Object.getOwnPropertyDescriptor(owner, key)?.get !== get) return;
      Object.defineProperty(owner, key, descriptor);
      if (hosts !== atStart) Reflect.set(owner, key, hosts);
    });
  }

  onUndo(undo: () => void): void {
    this.#undos.push(undo);
  }

  undo(): void {
    for (const undo of this.#undos.splice(0).reverse()) undo();
  }
}

function createWrapper(owner: object, original: AnyFunction, handler: ProxyHandler<AnyFunction>): AnyFunction {
  const wrapper = new Proxy(original, handler);
  originals.set(wrapper, original);
  wrappers.set(owner, (wrappers.get(owner) ?? new WeakMap()).set(original, wrapper));
  return wrapper;
}

function unwrap(value: AnyFunction): AnyFunction {
  const original = originals.get(value);
  return original ? unwrap(original) : value;
}
