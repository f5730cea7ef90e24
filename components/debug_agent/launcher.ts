import {
  type Context,
  component,
  fail,
  MethodError,
  type ProxyOf,
  type ServerEnd,
  Status,
  serve,
  unbind,
} from "realm-runner";
import { ChildIterator, Realm } from "realm-runner/fidl/fuchsia.component";
import { StartupMode } from "realm-runner/fidl/fuchsia.component.decl";
import { type Agent, AgentIterator, DebugAgent, Launcher } from "realm-runner/fidl/fuchsia.debugger";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import { AGENT_HANDLE } from "./handles.ts";
import { getNextOf } from "./iterator.ts";

const COLLECTION = "agents";
const AGENT_URL = "fuchsia-pkg://realm-runner/builtin#meta/debug_agent_instance.cm";
/** A message carries no more handles than this. */
const BATCH = 64;

export default component((ctx) => {
  const realm = ctx.connect(Realm);
  ctx.serve(Launcher, {
    async launch({ agent }) {
      const name = `agent-${Buffer.from(ctx.zx.randomBytes(4)).toString("hex")}`;
      try {
        await realm.createChild({
          collection: { name: COLLECTION },
          decl: { name, url: AGENT_URL, startup: StartupMode.LAZY },
          args: { numberedHandles: [{ handle: agent, id: AGENT_HANDLE }] },
        });
        return undefined;
      } catch (error) {
        ctx.log.error("cannot launch an agent:", String(error));
        return fail(Status.INTERNAL);
      }
    },
    getAgents: ({ iterator }) => serveAgents(ctx, realm, iterator),
  });
});

async function serveAgents(ctx: Context, realm: ProxyOf<Realm>, iterator: ServerEnd<AgentIterator>): Promise<void> {
  const names = await agentNames(ctx, realm);
  async function* batches(): AsyncGenerator<{ agents: Agent[] }, void> {
    while (names.length > 0) {
      const found = await Promise.all(names.splice(0, BATCH).map((name) => connectTo(ctx, realm, name)));
      const agents = found.filter((agent) => agent !== undefined);
      if (agents.length > 0) yield { agents };
    }
  }
  const ending = { reply: () => ({ agents: [] }), epitaph: Status.OK };
  serve(AgentIterator, iterator, (connection) => ({ getNext: getNextOf(connection, batches(), ending) }));
}

async function agentNames(ctx: Context, realm: ProxyOf<Realm>): Promise<string[]> {
  const { proxy, server } = ctx.endpoints(ChildIterator);
  using children = proxy;
  await realm.listChildren({ collection: { name: COLLECTION }, iter: server });
  const names: string[] = [];
  for (;;) {
    const batch = (await children.next()).children;
    if (batch.length === 0) return names;
    names.push(...batch.map(({ name }) => name));
  }
}

/** Undefined if the agent has gone since it was listed. */
async function connectTo(ctx: Context, realm: ProxyOf<Realm>, name: string): Promise<Agent | undefined> {
  const { proxy, server } = ctx.endpoints(Directory);
  using exposed = proxy;
  try {
    await realm.openExposedDir({ child: { name, collection: COLLECTION }, exposedDir: server });
  } catch (error) {
    if (error instanceof MethodError) return undefined;
    throw error;
  }
  return { name, clientEnd: unbind(ctx.connectIn(DebugAgent, exposed)) };
}
