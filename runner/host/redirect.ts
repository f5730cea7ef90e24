import { currentScope, type Scope } from "./scope.ts";

/**
 * Our wrappers seem to have this property. A second copy of the package has its own, and its wrappers let ours show
 * through, so each copy wraps a global once.
 */
const MARK = Symbol("wrapper");

/** Whether calls to a function reach us. A test framework may have replaced it since, and it is then wrapped again. */
export function isWrapper(value: object): boolean {
  return Object.hasOwn(value, MARK);
}

export function markWrapper<T extends object>(original: T, traps: ProxyHandler<T> = {}): T {
  return new Proxy(original, {
    ...traps,
    getOwnPropertyDescriptor: (target, key) =>
      key === MARK ? { configurable: true } : Reflect.getOwnPropertyDescriptor(target, key),
  });
}

/** Makes `owner[key]` call `inComponent` when a component calls it. For everyone else it stays as it was. */
export function redirect<Owner extends object, Args extends unknown[]>(
  owner: Owner,
  key: keyof Owner,
  inComponent: (scope: Scope, ...args: Args) => unknown,
): boolean {
  return intercept<Owner, Args>(owner, key, (args, callOriginal) => {
    const scope = currentScope();
    return scope ? inComponent(scope, ...args) : callOriginal();
  });
}

/** Puts `interceptor` in front of `owner[key]`, which keeps its own properties. Returns false if it is there already. */
export function intercept<Owner extends object, Args extends unknown[]>(
  owner: Owner,
  key: keyof Owner,
  interceptor: (args: Args, callOriginal: () => unknown) => unknown,
): boolean {
  const original = owner[key];
  if (typeof original !== "function" || isWrapper(original)) return false;
  const apply = (target: () => unknown, self: unknown, args: Args): unknown =>
    interceptor(args, () => Reflect.apply(target, self, args));
  return Reflect.set(owner, key, markWrapper(original as () => unknown, { apply }));
}
