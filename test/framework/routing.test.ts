import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { expect, test } from "vitest";
import { actAs, mocked } from "../io/support.ts";
import { child, ECHO, ECHOING, program, runs, servesEcho } from "../support/realm.ts";
import { actAsRoot, echoed, POOL } from "./support.ts";

test("a dictionary that is offered to all reaches each child, also one that serves its sibling", async () => {
  const fromBundle = { protocol: ECHO, from: "parent/bundle" };
  const { ctx } = await actAs({
    "root.cml": runs("root.ts", {
      children: [child("relay"), child("user")],
      capabilities: [{ protocol: ECHO }, { dictionary: "bundle" }],
      offer: [
        { protocol: ECHO, from: "self", to: "self/bundle" },
        { dictionary: "bundle", from: "self", to: "all" },
        { protocol: ECHO, from: "#relay", to: "#user", as: "a.Relayed" },
      ],
    }),
    "root.ts": program(ECHOING),
    "relay.cml": runs("relay.ts", { ...servesEcho, use: [fromBundle] }),
    "relay.ts": program("ctx.serve(Echo, { echoString: (request) => ctx.connect(Echo).echoString(request) });"),
    "user.cml": mocked({ use: [fromBundle, { protocol: "a.Relayed" }] }),
  });
  expect([await echoed(ctx.connect(Echo)), await echoed(ctx.connect(Echo, { name: "a.Relayed" }))]).toEqual([
    "hi",
    "hi",
  ]);
});

test("a service that is exposed from two collections has the instances of both", async () => {
  const service = "fuchsia.examples.EchoService";
  const { ctx, realm, create, destroy } = await actAsRoot(
    { collections: [POOL, { ...POOL, name: "other" }], expose: [{ service, from: ["#pool", "#other"] }] },
    {
      "member.cml": runs("member.ts", { capabilities: [{ service }], expose: [{ service, from: "self" }] }),
      "member.ts": program("ctx.serveService(EchoService, { regularEcho: {}, reversedEcho: {} });"),
    },
  );
  for (const moniker of ["pool:a", "other:b"]) await create(moniker, "member");
  await create("pool:unrelated", "server");
  const instances = realm.directory(service);
  expect(await instances.list()).toHaveLength(2);
  await destroy("other:b");
  await ctx.sleep(1n);
  expect(await instances.list()).toHaveLength(1);
});

test("a program gets its own config capabilities as their types", async () => {
  const values = { bool: true, uint8: 1, uint16: 2, uint32: 3, uint64: 4, int8: -1, int16: -2, int32: -3, int64: -4 };
  const word = { type: "string", max_size: 9 };
  const fields = [
    ...Object.entries(values).map(([type, value]) => ({ key: type, type: { type }, value })),
    { key: "word", type: word, value: "one" },
    { key: "words", type: { type: "vector", max_count: 2, element: word }, value: ["one", "two"] },
    { key: "bytes", type: { type: "vector", max_count: 2, element: { type: "uint8" } }, value: [1, 2] },
  ];
  const { ctx } = await actAsRoot({
    capabilities: fields.map(({ key, type, value }) => ({ config: `a.${key}`, ...type, value })),
    use: fields.map(({ key, type }) => ({ config: `a.${key}`, from: "self", key, ...type })),
  });
  expect(ctx.config).toEqual({ ...values, uint64: 4n, int64: -4n, word: "one", words: ["one", "two"], bytes: [1, 2] });
});
