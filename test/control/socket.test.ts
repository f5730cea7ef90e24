import { once } from "node:events";
import { chmodSync, mkdirSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { ask, chooseRealm, runningRealms } from "../../runner/tools/control/client.ts";
import { ControlServer } from "../../runner/tools/control/index.ts";
import { register } from "../../runner/tools/control/listing.ts";
import { connectTo } from "../../runner/tools/control/registry.ts";
import { folderWith } from "../support/files.ts";
import { served, useRuntimeFolder } from "./support.ts";

const EMPTY = { "root.cml": {} };
const OWN_FOLDER = `realm-runner-${process.getuid?.()}`;

async function listed(name?: string) {
  const server = await ControlServer.open({ root: "meta/my root.cml", name }, { current: () => undefined, end() {} });
  onTestFinished(() => server.close());
  return server;
}

test("sockets are in a folder that only its owner can enter, even under a long or open runtime folder", async () => {
  const open = join(folderWith(), "long".repeat(40));
  mkdirSync(join(open, OWN_FOLDER), { recursive: true });
  for (const folder of [open, join(open, OWN_FOLDER)]) chmodSync(folder, 0o777);
  useRuntimeFolder(open);
  const cwd = process.cwd();
  const server = await listed();
  expect(statSync(join(open, OWN_FOLDER)).mode & 0o777).toBe(0o700);
  await expect(ask(await chooseRealm(undefined), "list", {})).rejects.toThrow("the realm is not up");
  await server.close();
  expect([readdirSync(join(open, OWN_FOLDER)), process.cwd()]).toEqual([[], cwd]);
});

test("a runtime folder that is a link to elsewhere is refused", async () => {
  symlinkSync(folderWith(), join(useRuntimeFolder(), OWN_FOLDER));
  await expect(listed()).rejects.toThrow("it is not a folder; set REALM_RUNTIME_DIR");
});

test("realms get names of their own, and a command must choose among several", async () => {
  useRuntimeFolder();
  await expect(chooseRealm(undefined)).rejects.toThrow("no realm is running");
  await Promise.all([listed(), listed(), listed("third")]);
  expect((await runningRealms()).map(({ name }) => name)).toEqual(["my_root", "my_root-2", "third"]);
  await expect(listed("third")).rejects.toThrow('a realm named "third" is running already');
  await expect(chooseRealm(undefined)).rejects.toThrow(/choose one with --name:\n {2}my_root .*\n.*\n {2}third/);
  await expect(chooseRealm("thrid")).rejects.toThrow('did you mean "third"?');
  expect((await chooseRealm("third")).name).toBe("third");
});

test("a realm that does not answer is still listed, and a request to it says how to end it", async () => {
  useRuntimeFolder();
  const silent = createServer((socket) => socket.resume());
  const { realm, remove } = await register(silent, { root: "busy.cml" });
  onTestFinished(() => void silent.close(remove));
  expect(await runningRealms()).toEqual([realm]);
  await expect(ask(realm, "list", {}, { acceptTimeoutMs: 20 })).rejects.toThrow(`kill -9 ${process.pid}`);
});

test.each([
  ["bytes that are not JSON", "\u0000\u00ff{{\n", "the request cannot be read"],
  ["JSON that is no request", "null\n", 'it has no \\"type\\"'],
  ["an unknown request", '{"type":"constructor"}\n', "does not know the request"],
  ["a parameter of the wrong type", '{"type":"stop","params":{"query":7}}\n', "params.query must be a string"],
  ["a missing parameter", '{"type":"list","params":{"only":{"type":"ancestor"}}}\n', "params.only needs a"],
  ["an oversized request", "x".repeat((1 << 20) + 1), "over the limit"],
])("%s is refused, and the realm goes on", async (_, request, refusal) => {
  const { server, ask } = await served(EMPTY);
  const socket = await connectTo(server.realm.name);
  socket.write(request);
  expect(await text(socket)).toContain(refusal);
  expect((await ask("list", {})).instances).toMatchObject([{ state: "running" }]);
});

test("a follower that stops reading holds nobody up, and is told how many records it missed", async () => {
  const { realm, server, ask } = await served(EMPTY);
  const socket = await connectTo(server.realm.name);
  socket.write('{"type":"log","params":{"follow":true}}\n');
  await once(socket, "readable");
  await ask("list", {});
  const TOTAL = 50_000;
  for (let count = 1; count <= TOTAL; count++) {
    realm.logs.note(".", "info", "filler");
    if (count % 10_000 === 0) await ask("list", {});
  }
  const closing = server.close();
  const items = (await text(socket))
    .trim()
    .split("\n")
    .flatMap((line) => JSON.parse(line).item ?? []);
  await closing;
  const dropped = items.reduce((sum, item) => sum + item.dropped, 0);
  expect(dropped).toBeGreaterThan(0);
  expect(dropped + items.reduce((sum, item) => sum + item.records.length, 0)).toBe(TOTAL);
});
