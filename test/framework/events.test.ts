import { type Context, close, closed, serve } from "realm-runner";
import { type Event, EventStream } from "realm-runner/fidl/fuchsia.component";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { describe, expect, test } from "vitest";
import { actAs, lender, mocked } from "../io/support.ts";
import { child, ECHO, eager, messagesOf, offerEcho, servesEcho, usesEcho } from "../support/realm.ts";
import { actAsRoot, EAGER, echoed, POOL } from "./support.ts";

async function take(ctx: Context, count: number, path = "/svc/fuchsia.component.EventStream") {
  const stream = ctx.connectAt(EventStream, path);
  const events: Event[] = [];
  while (events.length < count) events.push(...(await stream.getNext()).events);
  return events;
}

const summaryOf = ({ header, payload = {} }: Event) => `${Object.keys(payload)} ${header?.moniker}`;

test("a second connection to a stream hears what follows it, with each component's URL", async () => {
  const use = [{ event_stream: ["started", "destroyed"], scope: "#pool" }];
  const { ctx, create, destroy } = await actAsRoot({ collections: [POOL], use });
  const first = ctx.connect(EventStream);
  await first.waitForReady();
  close(first);
  const heard = take(ctx, 4);
  await ctx.sleep(1n);
  for (const name of ["pool:a", "pool:b"]) await create(name, "server", EAGER);
  for (const name of ["pool:a", "pool:b"]) await destroy(name);
  expect((await heard).map(({ header, payload = {} }) => `${Object.keys(payload)} ${header?.componentUrl}`)).toEqual(
    ["started", "started", "destroyed", "destroyed"].map((type) => `${type} #meta/server.cm`),
  );
});

test("a stream keeps its scope when it is offered on under another name", async () => {
  const { ctx, realm } = await actAs(
    {
      "root.cml": {
        children: [eager("team"), child("leaf")],
        offer: [{ event_stream: "started", from: "parent", to: "#team", scope: "#team" }],
      },
      "team.cml": {
        children: [child("user"), child("leaf")],
        offer: [{ event_stream: "started", from: "parent", to: "#user", as: "arrivals" }],
      },
      "user.cml": mocked({ use: [{ event_stream: "arrivals" }] }),
      "leaf.cml": {},
    },
    {},
    "team/user",
  );
  await realm.start("leaf");
  await realm.start("team/leaf");
  await realm.idle();
  expect((await take(ctx, 1)).map(summaryOf).filter((each) => each.endsWith("leaf"))).toEqual(["started leaf"]);
});

test("a stream cannot be had from the framework", async () => {
  const { ctx } = await actAs({
    "root.cml": { children: [child("user")], offer: [{ event_stream: "started", from: "framework", to: "#user" }] },
    "user.cml": mocked({ use: [{ event_stream: "started" }] }),
  });
  await expect(ctx.connect(EventStream).waitForReady()).rejects.toThrow(/NOT_FOUND.*which it does not provide/);
});

describe("capability_requested", () => {
  const NAMES = ["a.First", "a.Second", "a.Plain"];
  const requested = { event_stream: "capability_requested" };

  /** `user` provides three protocols, and takes two as events from within `near`. */
  async function setUp() {
    const [near, far] = [lender(), lender()];
    const { ctx, realm } = await actAs(
      {
        "root.cml": {
          children: [child("user"), ...["near", "far"].map((name) => ({ ...eager("client"), name }))],
          offer: [
            { protocol: NAMES, from: "#user", to: ["#near", "#far"] },
            { ...requested, from: "parent", to: "#user", scope: "#near" },
          ],
        },
        "user.cml": mocked({
          capabilities: [{ protocol: NAMES }],
          expose: [{ protocol: NAMES, from: "self" }],
          use: NAMES.slice(0, 2).map((name) => ({ ...requested, filter: { name }, path: `/events/${name}` })),
        }),
        "client.cml": mocked({ use: [{ protocol: NAMES }] }),
      },
      { mocks: { near: near.program, far: far.program } },
    );
    for (const name of NAMES) ctx.serve(Echo, answering("outgoing"), { name });
    return { ctx, realm, near: await near.ctx, far: await far.ctx };
  }
  const answering = (response: string) => ({ echoString: () => ({ response }), sendString() {} });

  test("each filter gets its own protocol, with a moniker that is relative to the scope", async () => {
    const { ctx, near } = await setUp();
    const answers = NAMES.map((name) => echoed(near.connect(Echo, { name })));
    for (const name of NAMES.slice(0, 2)) {
      const [{ header, payload } = {}] = await take(ctx, 1, `/events/${name}`);
      serve(
        Echo,
        payload?.capabilityRequested?.capability ?? expect.unreachable(),
        answering(`${name} ${header?.moniker}`),
      );
    }
    expect(await Promise.all(answers)).toEqual(["a.First .", "a.Second .", "outgoing"]);
  });

  test("a client outside the scope reaches neither the stream nor the outgoing directory, and is told why", async () => {
    const { realm, far } = await setUp();
    await closed(far.connect(Echo, { name: "a.First" }));
    expect(messagesOf(realm, "far")).toEqual([expect.stringContaining("outside that stream's scope")]);
  });
});

test.each([
  ["the root's exposed directory", undefined, "."],
  ["a child of the stream's scope", "#nest", "client"],
])("a connection from %s is an event that has its own channel", async (_, scope, moniker) => {
  const [requested, protocol] = [{ event_stream: "capability_requested" }, ECHO];
  const client = lender();
  const { ctx, realm } = await actAs(
    {
      "root.cml": {
        children: [child("user"), eager("nest")],
        offer: [offerEcho("#user", "#nest"), { ...requested, from: "parent", to: "#user", scope }],
        expose: [{ protocol, from: "#user" }],
      },
      "user.cml": mocked({ ...servesEcho, use: [{ ...requested, filter: { name: protocol } }] }),
      "nest.cml": { children: [eager("client")], offer: [offerEcho("parent", "#client")] },
      "client.cml": mocked(usesEcho),
    },
    { mocks: { "nest/client": client.program } },
  );
  const answer = echoed(scope ? (await client.ctx).connect(Echo) : realm.connect(Echo));
  const [{ header, payload } = {}] = await take(ctx, 1);
  const handlers = { echoString: () => ({ response: `${header?.moniker}` }), sendString() {} };
  serve(Echo, payload?.capabilityRequested?.capability ?? expect.unreachable(), handlers);
  expect(await answer).toBe(moniker);
});
