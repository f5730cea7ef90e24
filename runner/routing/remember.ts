/** Computes a value once for each key. */
export function remember<Key extends object, T>(cache: WeakMap<Key, T>, key: Key, compute: () => T): T {
  let value = cache.get(key);
  if (value === undefined) {
    value = compute();
    cache.set(key, value);
  }
  return value;
}
