import { currentScope, type Scope } from "./scope.ts";

const wrappers = new WeakSet<object>();

/** Whether a function is one of ours. A test framework may have replaced it since, and it is then wrapped again. */
export function isWrapper(value: object): boolean {
  return wrappers.has(value);
}

export function markWrapper<T extends object>(wrapper: T): T {
  wrappers.add(wrapper);
  return wrapper;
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
  return Reflect.set(owner, key, markWrapper(new Proxy(original as () => unknown, { apply })));
}
