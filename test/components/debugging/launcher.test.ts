import { close, closed, Signals, Status, unbind } from "realm-runner";
import { $LaunchRequestWithOptions, AgentIterator, DebugAgent, Launcher } from "realm-runner/fidl/fuchsia.debugger";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { RealmQuery } from "realm-runner/fidl/fuchsia.sys2";
import { describe, expect, test } from "vitest";
import {
  agentsOf,
  anotherConnection,
  attachedTo,
  byMoniker,
  connectDebugger,
  debugRealm,
  failure,
  launchAgent,
  OBEDIENT,
  processOf,
  RUNNERS,
  run,
  stateOf,
} from "./support.ts";

describe("the launcher", () => {
  test.each([{}, { monitorRootJob: true }])("serves a client whose Launch has today's options, %j", async (options) => {
    const realm = await debugRealm({ a: OBEDIENT });
    await run(realm, "a");
    const launch = { ...Launcher.methods.launch, request: $LaunchRequestWithOptions };
    const { proxy: agent, server } = realm.endpoints(DebugAgent);
    await realm.connect({ ...Launcher, methods: { launch } }).launch({ agent: server, options });
    expect(await agent.attachTo(byMoniker("a"))).toEqual({ numMatches: 1 });
  });

  test.each(RUNNERS)(
    "makes each agent a child with filters of its own, and serves what was sent before it started (%s)",
    async (runner) => {
      const realm = await debugRealm({ a: OBEDIENT, b: OBEDIENT }, { runner });
      await run(realm, "a", "b");
      const { proxy: early, server } = realm.endpoints(DebugAgent);
      const matched = early.attachTo(byMoniker("a"));
      await realm.connect(Launcher).launch({ agent: server });
      const other = await launchAgent(realm, "b");
      expect(await matched).toEqual({ numMatches: 1 });
      expect([await attachedTo(realm, early), await attachedTo(realm, other)]).toEqual([["a"], ["b"]]);
      const [agents = []] = await agentsOf(realm);
      expect(agents.map(({ name }) => name)).toEqual(Array(2).fill(expect.stringMatching(/^agent-[0-9a-f]{1,8}$/)));
      const query = realm.connect(RealmQuery, "relay");
      for (const { name } of agents) await query.getInstance({ moniker: `debug_agent/agents:${name}` });
    },
  );

  test.each(RUNNERS)(
    "an agent outlives a listed connection, but not its first, and then its %s processes run on",
    async (runner) => {
      const realm = await debugRealm({ app: OBEDIENT }, { runner });
      await run(realm, "app");
      const agent = await launchAgent(realm, "app");
      const [second, third] = [await anotherConnection(realm), await anotherConnection(realm)];
      close(second);
      expect(await attachedTo(realm, third)).toEqual(["app"]);
      const { process } = await processOf(realm, "app");
      expect(process.status().debuggerAttached).toBe(true);
      close(agent);
      await closed(third);
      await realm.idle();
      expect(process.status()).toMatchObject({ debuggerAttached: false, exited: false });
      expect(await agentsOf(realm)).toEqual([[]]);
      expect(await realm.connect(Echo, "app").echoString({ value: "hi" })).toEqual({ response: "hi" });
      expect(await attachedTo(realm, await launchAgent(realm, "app"))).toEqual(["app"]);
    },
  );

  test("lists agents 64 at a time", async () => {
    const realm = await debugRealm({});
    for (let count = 0; count < 65; count++) await launchAgent(realm);
    expect((await agentsOf(realm)).map((batch) => batch.length)).toEqual([64, 1, 0]);
  });

  test("answers calls for agents in order, when they are made without waiting", async () => {
    const realm = await debugRealm({});
    await launchAgent(realm);
    const { proxy, server } = realm.endpoints(AgentIterator);
    realm.connect(Launcher).getAgents({ iterator: server });
    const batches = await Promise.all([proxy.getNext(), proxy.getNext()]);
    expect(batches.map(({ agents }) => agents.length)).toEqual([1, 0]);
  });

  test("an agent takes one debugger across all its connections, and exits when that one leaves", async () => {
    const realm = await debugRealm({});
    const agent = await launchAgent(realm);
    const first = await connectDebugger(realm, agent);
    const other = await anotherConnection(realm);
    const [refused, socket] = realm.zx.createSocket();
    await expect(other.connect({ socket })).rejects.toEqual(failure(Status.ALREADY_BOUND));
    await refused.wait(Signals.PEER_CLOSED);
    expect(await stateOf(realm, first.wait(Signals.PEER_CLOSED))).toBe("pending");
    first.close();
    expect((await Promise.all([closed(agent), closed(other)])).map(({ status }) => status)).toEqual([
      Status.PEER_CLOSED,
      Status.PEER_CLOSED,
    ]);
  });

  const UNKNOWN = Uint8Array.of(0, 0, 0, 0, 2, 0, 0x80, 1, 9, 9, 9, 9, 9, 9, 9, 9);

  test("an unknown flexible method leaves the launcher's connection open, and an agent's", async () => {
    const realm = await debugRealm({});
    for (const channel of [unbind(realm.connect(Launcher)), unbind(await launchAgent(realm))]) {
      channel.write(UNKNOWN);
      for (const _ of "12") {
        const { bytes } = await channel.call(UNKNOWN.slice());
        expect([bytes[16], Buffer.from(bytes).readInt32LE(24)]).toEqual([3, Status.NOT_SUPPORTED]);
      }
    }
  });

  test("an unknown method closes each kind of iterator", async () => {
    const realm = await debugRealm({});
    const agent = await launchAgent(realm);
    const openers = [
      (iterator: never) => realm.connect(Launcher).getAgents({ iterator }),
      (iterator: never) => agent.getAttachedProcesses({ iterator }),
      (iterator: never) => agent.getProcessInfo({ options: {}, iterator }),
      (iterator: never) => agent.getMinidumps({ options: {}, iterator }),
    ];
    for (const open of openers) {
      const [ours, theirs] = realm.zx.createChannel();
      await open(theirs as never);
      const closing = ours.wait(Signals.PEER_CLOSED);
      expect(await stateOf(realm, closing)).toBe("pending");
      ours.write(UNKNOWN);
      expect((await closing) & Signals.PEER_CLOSED).toBeTruthy();
    }
  });
});
