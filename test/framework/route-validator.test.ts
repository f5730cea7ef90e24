import { EchoService } from "realm-runner/fidl/fuchsia.examples";
import { DeclType, RouteOutcome, RouteValidator } from "realm-runner/fidl/fuchsia.sys2";
import "realm-runner/vitest";
import { expect, test } from "vitest";
import { child, ECHO, program, runs } from "../support/realm.ts";
import { actAsRoot, EAGER, fromFramework, POOL } from "./support.ts";

const { SUCCESS, VOID, FAILED } = RouteOutcome;
const VALIDATOR = fromFramework("sys2.RouteValidator");

async function reportsOn(validator, moniker: string) {
  const { reports } = await validator.validate({ moniker });
  return Object.fromEntries(reports.map((report) => [report.capability, report]));
}

test("each route's source or fault is reported, and nothing is started", async () => {
  const { ctx, realm } = await actAsRoot(
    {
      children: [child("server"), child("client")],
      use: [VALIDATOR],
      offer: [
        { protocol: ECHO, from: "#server", to: "#client" },
        { protocol: "a.Spare", from: "void", to: "#client", availability: "optional" },
      ],
    },
    { "client.cml": { use: [{ protocol: [ECHO, "a.Missing"] }, { protocol: "a.Spare", availability: "optional" }] } },
  );
  const validator = ctx.connect(RouteValidator);
  expect(await reportsOn(validator, "client")).toMatchObject({
    [`svc/${ECHO}`]: { outcome: SUCCESS, sourceMoniker: "server" },
    "svc/a.Spare": { outcome: VOID },
    "svc/a.Missing": { outcome: FAILED, error: { summary: expect.stringContaining("does not offer") } },
  });
  const targets = [{ name: "Echo", declType: DeclType.EXPOSE }];
  expect((await validator.route({ moniker: "server", targets })).reports).toMatchObject([{ capability: ECHO }]);
  expect(realm).not.toHaveEvents([{ type: "started", moniker: "server" }]);
});

test("a dictionary is reported with its keys, and so is each member, at any depth", async () => {
  const { ctx } = await actAsRoot({
    children: [child("server")],
    capabilities: [{ dictionary: "outer" }, { dictionary: "inner" }],
    use: [VALIDATOR],
    offer: [
      { protocol: ECHO, from: "#server", to: "self/inner" },
      { protocol: "a.Missing", from: "#server", to: "self/outer" },
      { dictionary: "inner", from: "self", to: "self/outer" },
    ],
    expose: [{ dictionary: "outer", from: "self" }],
  });
  expect(await reportsOn(ctx.connect(RouteValidator), ".")).toMatchObject({
    outer: { outcome: SUCCESS, sourceMoniker: ".", dictionaryEntries: [{ name: "a.Missing" }, { name: "inner" }] },
    "outer/a.Missing": { outcome: FAILED },
    "outer/inner": { dictionaryEntries: [{ name: ECHO }] },
    [`outer/inner/${ECHO}`]: { outcome: SUCCESS, sourceMoniker: "server", buildTimeCapabilityType: "protocol" },
  });
});

test("an aggregate that has been opened is reported with where each of its instances is from", async () => {
  const service = EchoService.name;
  const { ctx, realm, create, destroy } = await actAsRoot(
    { collections: [POOL], use: [VALIDATOR, { service, from: "#pool" }] },
    {
      "provider.cml": runs("provider.ts", { capabilities: [{ service }], expose: [{ service, from: "self" }] }),
      "provider.ts": program(
        'for (const instance of "xy") ctx.serveService(EchoService, { regularEcho: {}, reversedEcho: {} }, { instance });',
      ),
    },
  );
  const instances = async () => (await reportsOn(ctx.connect(RouteValidator), "."))[`svc/${service}`].serviceInstances;
  for (const name of "ba") await create(`pool:${name}`, "provider", EAGER);
  expect(await instances()).toEqual([]);
  const names = await ctx.listInstances(EchoService);
  expect((await instances()).map(({ instanceName }) => instanceName).sort()).toEqual(names.sort());
  await realm.stop("pool:a");
  await create("pool:c", "provider", EAGER);
  await destroy("pool:b");
  await realm.idle();
  expect(await instances()).toMatchObject(
    ["x", "y"].map((childInstanceName) => ({ childName: "child `pool:c`", childInstanceName })),
  );
});
