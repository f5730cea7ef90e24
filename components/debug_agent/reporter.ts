// A client of the debug agent, for realms/debug.cml: it logs where a component is when it faults.
import { component, nextEvent } from "realm-runner";
import { Binder } from "realm-runner/fidl/fuchsia.component";
import { DebugAgent, FilterType, Launcher } from "realm-runner/fidl/fuchsia.debugger";

export default component(async (ctx) => {
  const [moniker = ""] = ctx.args;
  const { proxy: agent, server } = ctx.endpoints(DebugAgent);
  await ctx.connect(Launcher).launch({ agent: server });
  await agent.attachTo({ pattern: moniker, type: FilterType.MONIKER, options: {} });

  // Starts the component, which is attached to before it runs any code.
  ctx.connect(Binder);
  const { thread, backtrace } = await nextEvent(agent, "onFatalException");
  ctx.log.info(`thread ${thread} of ${moniker} has faulted:\n${backtrace?.trimEnd()}`);
});
