import { type ComponentInstance, reportOf } from "../manager/index.ts";
import { displayPath } from "../source/index.ts";
import type { Realm } from "./realm.ts";

const SINK = "fuchsia.inspect.InspectSink";

/** Why a component has no Inspect tree to be read, and what to do about it. */
export function whyNoInspect({ router }: Realm, instance: ComponentInstance): string {
  const { label, decl, run, lastExit } = instance;
  const use = decl?.uses.find(({ sourceName }) => sourceName === SINK);
  const route = use && router.use(instance, use);
  if (decl && !decl.program) return `${label} has no program, and so no Inspect data`;
  if (decl && !use && !decl.uses.some(({ kind }) => kind === "dictionary")) {
    const remedy = `add "inspect/client.shard.cml" to the "include" of ${displayPath(decl.file)}`;
    return `${label} cannot publish Inspect data, because it does not use "${SINK}"; ${remedy}`;
  }
  if (route?.outcome === "error" || route?.outcome === "void") {
    const { message, fix } = reportOf(route);
    return `${label} cannot publish Inspect data: ${message}${fix ? `\nfix: ${fix}` : ""}`;
  }
  if (run) return `${label} is running, but has published no Inspect data`;
  if (!lastExit) return `${label} has not been started, so it has no Inspect data`;
  const remedy =
    lastExit.cause === "exited" ? "; a program that serves nothing can call ctx.inspect.serveUntilStopped()" : "";
  return `${label} has ended (${lastExit.cause}), and as on Fuchsia its Inspect data went with it${remedy}`;
}
