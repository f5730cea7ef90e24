import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { RealmBuilder } from "realm-runner/testing";
import "realm-runner/vitest";
import { expect, test } from "vitest";
import { child, ECHO, ECHOING, launchFiles, program, runs, servesEcho } from "../support/realm.ts";

const FILES = {
  "root.cml": { children: [child("server"), child("job"), child("faulty")] },
  "server.cml": runs("server.ts", servesEcho),
  "server.ts": program(ECHOING),
  "job.cml": runs("job.ts"),
  "job.ts": program("await ctx.sleep(5n); return 3;"),
  "faulty.cml": runs("faulty.ts"),
  "faulty.ts": program('throw new Error("broken");'),
};

test("a realm keeps its lifecycle events, with their times and exit codes", async () => {
  const realm = await launchFiles(FILES);
  await realm.start("job");
  await realm.idle();
  const [, started, stopped] = realm.events().filter(({ moniker }) => moniker === "job");
  expect(realm.events().map(({ type, moniker }) => `${moniker} ${type}`)).toEqual([
    ". resolved",
    ". started",
    "job resolved",
    "job started",
    "job stopped",
  ]);
  expect(stopped).toMatchObject({ url: "#meta/job.cm", status: 11, exitCode: 3, time: (started?.time ?? 0n) + 5n });
});

test("nextEvent gives each event once, whether it is past or to come", async () => {
  const realm = await launchFiles(FILES);
  await realm.start("job");
  const first = await realm.nextEvent({ type: "stopped", moniker: /^j/ });
  const second = realm.nextEvent({ type: "stopped", moniker: "job" });
  await realm.start("job");
  expect((await second).time).toBe(first.time + 5n);
});

test("a wait for an event that cannot come fails, and says which", async () => {
  const realm = await launchFiles(FILES);
  await expect(realm.nextEvent({ type: "started", moniker: "server" })).rejects.toThrow(/moniker: 'server'/);
  await expect(realm.nextEvent({ moniker: "sever" })).rejects.toThrow(/no instance "sever"/);
  await expect(realm.nextEvent({ type: "stoped" as "stopped" })).rejects.toThrow(/did you mean "stopped"/);
});

test("a crash that the test has seen as an event does not fail it", async () => {
  const realm = await launchFiles(FILES);
  await realm.start("faulty");
  expect((await realm.nextEvent({ type: "stopped" })).exit).toMatchObject({ cause: "crashed" });
});

test("a sequence must come in order, but for an inner array", async () => {
  const realm = await launchFiles(FILES);
  await realm.start("server");
  await realm.start("job");
  const [server, job] = [
    { type: "started", moniker: "server" },
    { type: "started", moniker: "job" },
  ] as const;
  await realm.nextEvents([[job, server], { type: "stopped", exitCode: 3 }]);
  expect(realm).toHaveEvents([server, job]);
  expect(() => expect(realm).toHaveEvents([job, server])).toThrow(
    /after "job started"; there was one, but before that/,
  );
});

test("a builder's root can be a mock too", async () => {
  let answer = "";
  const builder = new RealmBuilder().mockRoot(async (ctx) => {
    answer = (await ctx.connect(Echo).echoString({ value: "hi" })).response;
  });
  const server = builder.addChild("server", "builtin:echo_server");
  builder.editRealmDecl((decl) => ({ ...decl, use: [{ protocol: ECHO, from: `#${server.name}` }] }));
  await using realm = await builder.build();
  await realm.exited(".");
  expect(answer).toBe("hi");
});

test("a mock of the root keeps its manifest and its children", async () => {
  let answer = "";
  const realm = await launchFiles(
    { ...FILES, "root.cml": { children: [child("server")], use: [{ protocol: ECHO, from: "#server" }] } },
    {
      mocks: {
        async "."(ctx) {
          answer = (await ctx.connect(Echo).echoString({ value: "hi" })).response;
        },
      },
    },
  );
  await realm.exited(".");
  expect(answer).toBe("hi");
});
