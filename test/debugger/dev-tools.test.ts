import { once } from "node:events";
import { get } from "node:http";
import { generatedPositionFor, LEAST_UPPER_BOUND, TraceMap } from "@jridgewell/trace-mapping";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { realm, startRealm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { child, type Files, projectOf, usesEcho } from "../support/realm.ts";
import { CLIENT, ECHO_FILES, SERVER } from "./support.ts";

type Message = ReturnType<typeof JSON.parse>;

const HASTY_ROOT = {
  children: [child("client", { startup: "eager", environment: "#hasty" })],
  environments: [{ name: "hasty", extends: "realm", __stop_timeout_ms: 20 }],
};

/** A realm that waits for a client. Its server has the `node` runner, its client `node_worker`, and each a `debugger;`. */
async function inspected(flags: string[] = [], files: Files = {}) {
  const cwd = projectOf({
    ...ECHO_FILES,
    "client.cml": { program: { runner: "node_worker", binary: "client.ts" }, ...usesEcho },
    "client.ts": CLIENT.replace("const echo", "debugger; const echo"),
    "server.ts": SERVER.replace("const ledger", "debugger; const ledger"),
    ...files,
  });
  const env = { REALM_RUNTIME_DIR: folderWith({}) };
  const run = startRealm(["run", "root.cml", "--inspect-port", "0", "--inspect-wait", ...flags], { cwd, env });
  await run.shows("once you have attached");
  const [url = "", port = ""] = /ws:\/\/127\.0\.0\.1:(\d+)\S+/.exec(run.output.stderr) ?? [];
  return { ...run, url, port };
}

async function clientOf(url: string) {
  const socket = new WebSocket(url);
  onTestFinished(() => socket.terminate());
  const heard: Message[] = [];
  socket.on("message", (data) => heard.push(JSON.parse(String(data))));
  await once(socket, "open");
  /** Takes the first such message, whenever it comes. */
  const next = async (isWanted: (message: Message) => boolean) => {
    while (!heard.some(isWanted)) await once(socket, "message");
    return heard.splice(heard.findIndex(isWanted), 1)[0];
  };
  let lastId = 0;
  const post = async (method: string, params = {}, sessionId?: string) => {
    const id = ++lastId;
    socket.send(JSON.stringify({ id, method, params, sessionId }));
    return (await next((message) => message.id === id)).result;
  };
  return { socket, next, post, event: (name: string) => next(({ method }) => method === name) };
}

test("Chrome is shown each program as a target with its source, and can stop in it under either runner", async () => {
  const run = await inspected(["--limbo"]);
  const { post, next, event } = await clientOf(run.url);
  await post("Debugger.enable");
  await post("Debugger.pause");
  await post("Target.setAutoAttach", { autoAttach: true, waitForDebuggerOnStart: true });
  await post("Runtime.runIfWaitingForDebugger");
  const enter = async (moniker: string, source: string, line: number) => {
    const { sessionId, targetInfo } = (await event("Target.attachedToTarget")).params;
    expect(targetInfo.title).toBe(moniker);
    await post("Debugger.enable", {}, sessionId);
    await post("Runtime.runIfWaitingForDebugger", {}, sessionId);
    await event("Debugger.paused");
    const { params: script } = await next(
      (each) => each.sessionId === sessionId && each.params?.sourceMapURL?.startsWith("data:"),
    );
    const map = new TraceMap(Buffer.from(script.sourceMapURL.split(",")[1], "base64").toString());
    const index = map.sources.findIndex((url) => url?.endsWith(`/${moniker}.ts`));
    expect(map.sourcesContent?.[index]?.replace("debugger; ", "")).toBe(source);
    const at = generatedPositionFor(map, {
      source: map.sources[index] ?? "",
      line,
      column: 0,
      bias: LEAST_UPPER_BOUND,
    });
    await post("Debugger.setBreakpointByUrl", { url: script.url, lineNumber: (at.line ?? 0) - 1 }, sessionId);
    await post("Debugger.resume", {}, sessionId);
    return sessionId;
  };
  const client = await enter("client", CLIENT, 8);
  const server = await enter("server", SERVER, 14);
  for (const [sessionId, expression, value] of [
    [server, "value + 'é'", "aé"],
    [client, "response", "A0"],
  ]) {
    const { callFrameId } = (await event("Debugger.paused")).params.callFrames[0];
    expect((await post("Debugger.evaluateOnCallFrame", { callFrameId, expression }, sessionId)).result.value).toBe(
      value,
    );
    if (sessionId === server) await post("Debugger.resume", {}, sessionId);
  }
  // A second signal does not wait for the stop timeout, and the client is still paused.
  run.child.kill("SIGINT");
  run.child.kill("SIGTERM");
  expect(await run.exited).toBe(130);
});

test("a program that Chrome has paused is killed once its stop timeout has passed", async () => {
  const run = await inspected([], { "root.cml": HASTY_ROOT });
  const { post, event } = await clientOf(run.url);
  await post("Target.setDiscoverTargets", { discover: true });
  await post("Runtime.runIfWaitingForDebugger");
  const { sessionId } = (await event("Target.attachedToTarget")).params;
  await post("Debugger.enable", {}, sessionId);
  await post("Runtime.runIfWaitingForDebugger", {}, sessionId);
  await event("Debugger.paused");
  run.child.kill("SIGINT");
  expect(await run.exited).toBe(0);
  expect(run.output.stdout).toContain("is being killed");
});

test("an editor finds the programs as Node's workers, and what it had stopped runs on when it leaves", async () => {
  const run = await inspected();
  const { post, next, event, socket } = await clientOf(run.url);
  await post("NodeWorker.enable", { waitForDebuggerOnStart: true });
  await post("Runtime.runIfWaitingForDebugger");
  const { sessionId } = (await event("NodeWorker.attachedToWorker")).params;
  for (const method of ["Debugger.enable", "Runtime.runIfWaitingForDebugger"])
    await post("NodeWorker.sendMessageToWorker", { sessionId, message: JSON.stringify({ id: 1, method }) });
  await next(({ params }) => params?.message?.includes('"Debugger.paused"'));
  socket.close();
  expect(await run.exited).toBe(0);
  expect(run.output.stdout).toContain("F5");
});

test("the inspector is listed on loopback for local names alone, and a port that is taken is a clear error", async () => {
  const { url, port, exited } = await inspected();
  const listed = await (await fetch(`http://127.0.0.1:${port}/json`)).json();
  const { domains } = await (await fetch(`http://127.0.0.1:${port}/json/protocol`)).json();
  expect(domains).toContainEqual(expect.objectContaining({ domain: "Debugger" }));
  expect(listed).toMatchObject([{ type: "node", webSocketDebuggerUrl: url }]);
  const headers = { host: "elsewhere.test" };
  const [response] = await once(get({ host: "127.0.0.1", port, path: "/json", headers }), "response");
  expect(response.resume().statusCode).toBe(400);
  await expect(once(new WebSocket(url, { headers }), "open")).rejects.toThrow();
  await expect(once(new WebSocket(`ws://127.0.0.1:${port}/other`), "open")).rejects.toThrow();
  const { code, stderr } = await realm(["run", "builtin:echo", "--inspect-port", port]);
  expect([code, stderr]).toEqual([1, expect.stringContaining("choose another port with --inspect-port")]);

  const { post, event, socket } = await clientOf(url);
  socket.send("nonsense");
  await post("Runtime.runIfWaitingForDebugger");
  expect((await event("Runtime.consoleAPICalled")).params.args[0].value).toContain("cannot show workers");
  expect(await exited).toBe(0);
});
