import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { ECHO, ECHOING, pair, projectOf, runs, usesEcho } from "../support/realm.ts";

test("the launcher joins the blocking client to the server, and prints the tutorial's two lines", async () => {
  expect(await realm(["launch", "builtin:echo_client_sync", "builtin:echo_server", ECHO])).toEqual({
    code: 0,
    stdout: "[echo_server][][I] Running echo server\n[echo_client_sync][][I] Got response: hello\n",
    stderr: "",
  });
});

test("the launcher offers a user's own manifests their logging", async () => {
  const cwd = projectOf({
    ...pair(ECHOING, 'console.log((await ctx.connect(Echo).echoString({ value: "mine" })).response);'),
    "client.cml": runs("client.ts", { ...usesEcho, include: ["syslog/client.shard.cml"] }),
  });
  expect(await realm(["launch", "client.cml", "server.cml", ECHO], { cwd })).toEqual({
    code: 0,
    stdout: "[client][][I] mine\n",
    stderr: "",
  });
});

test("a protocol that the server does not expose is refused, with the nearest", async () => {
  const { code, stderr } = await realm([
    "launch",
    "builtin:echo_client",
    "builtin:echo_server",
    "fuchsia.examples.Eco",
  ]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/echo_server\.cml.*does not expose(.*\n)*.*did you mean "fuchsia\.examples\.Echo"/),
  ]);
});
