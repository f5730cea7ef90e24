import { ChannelObject, objectTypeName, processOf, type Zx } from "../kernel/index.ts";

/**
 * The handles that a test still holds, as `2 channel, 1 vmo`. A channel that a proxy or a server is bound to is no
 * leak, since those are meant to last as long as the realm. `proxyKoids` are the ones that have not been used yet.
 */
export function leakedHandles(zx: Zx, proxyKoids: ReadonlySet<bigint>): string | undefined {
  const counts = new Map<string, number>();
  for (const { object } of processOf(zx).handles.entries()) {
    if (object instanceof ChannelObject && (object.listener || proxyKoids.has(object.koid))) continue;
    const type = objectTypeName(object.type);
    counts.set(type, (counts.get(type) ?? 0) + 1);
  }
  return counts.size === 0 ? undefined : [...counts].map(([type, count]) => `${count} ${type}`).join(", ");
}
