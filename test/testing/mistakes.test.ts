import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { explore, launch, RealmBuilder } from "realm-runner/testing";
import { expect, test } from "vitest";
import { folderWith } from "../support/files.ts";
import { realmOf, serving } from "./support.ts";

const echo = (options: object) => launch("builtin:echo", options);
const idle = () => {};

test.each<[string, () => unknown]>([
  ['launch has no option "sed"; did you mean "seed"?', () => echo({ sed: 1 })],
  [`time is one of "virtual", "manual", "real", not 'fake'`, () => echo({ time: "fake" })],
  ["leaks is one of", () => echo({ leaks: "error" })],
  ["seed is a whole number, not 1.5", () => echo({ seed: 1.5 })],
  ["stepBudget is a number of 1 or more, not 0", () => echo({ stepBudget: 0 })],
  ["project is a path, or false, not true", () => echo({ project: true })],
  ["seed is a whole number, not Infinity", () => echo({ seed: Number.POSITIVE_INFINITY })],
  ["stepBudget is a number of 1 or more, not NaN", () => echo({ stepBudget: Number.NaN })],
  ["launch takes the path of a manifest", () => launch({} as never)],
  ['the mock "echo_server" is not a function', () => echo({ mocks: { echo_server: {} } })],
  ['the root has no collection "jobs"', () => echo({ mocks: { "jobs:a": idle } })],
  ['a RealmBuilder has no option "mocks"', () => new RealmBuilder().build({ mocks: {} } as never)],
  ['the child "a" has no option "eager"', () => new RealmBuilder().addLocalChild("a", idle, { eager: true } as never)],
  ["capabilities is an array", () => new RealmBuilder().addRoute({ capabilities: Echo as never, from: "a", to: "b" })],
  ['did you mean "files"?', () => new RealmBuilder().addStorage("s", { to: "a", file: {} } as never)],
  ["explore takes options and then a test", () => Reflect.apply(explore, undefined, [idle])],
  ['did you mean "runs"?', () => explore({ run: 500 } as never, idle)],
])("a mistake in the arguments is refused: %s", async (message, mistake) => {
  await expect(async () => mistake()).rejects.toThrow(message);
});

test("an option may be undefined, and a step budget infinite", async () => {
  await using realm = await echo({ seed: undefined, unknown: undefined, stepBudget: Number.POSITIVE_INFINITY });
  expect(await realm.exited("echo_client")).toMatchObject({ code: 0 });
});

test("a moniker that nothing can have is refused, where it would silently match nothing", async () => {
  await using realm = await launch("builtin:echo");
  expect(() => realm.intercept(Echo, { client: "echo_clint" })).toThrow('did you mean "echo_client"?');
  expect(() => realm.expectCrash("not a moniker")).toThrow("is not a moniker");
  await expect(realm.exited("jobs:a")).rejects.toThrow('has no collection "jobs"');
});

test("what is no moniker or no epitaph is refused where it is written", async () => {
  await using realm = await launch("builtin:echo");
  expect(() => realm.connect(Echo, { name: "a" } as never)).toThrow("expected a moniker or a builder's child");
  await expect(realm.start(undefined as never)).rejects.toThrow("not undefined");
  expect(() => realm.connectService(Echo as never)).toThrow("connectService takes a service");
  expect(() => realm.intercept(Echo).close("gone" as never)).toThrow("an epitaph is a number");
});

test("clearing a storage folder's stale locks deletes nothing else, wherever `locks` leads", async () => {
  const [storage, elsewhere] = [folderWith({ "format-version": "1" }), folderWith({ "notes.txt": "mine" })];
  symlinkSync(elsewhere, join(storage, "locks"), "junction");
  await (await echo({ storage })).destroy();
  expect(readdirSync(elsewhere)).toEqual(["notes.txt"]);
});

test("when a test and its teardown both fail, one message tells of both", async ({ skip }) => {
  skip(SuppressedError.toString().includes("[native code]"), "Node's own has a fixed message");
  const failing = async () => {
    await using realm = await realmOf(serving((value) => String(expect(value).toBe("b"))));
    await realm.connect(Echo).echoString({ value: "a" });
  };
  await expect(failing()).rejects.toThrow(/^PEER_CLOSED.*Teardown failed too: an assertion failed in the mock server/s);
});
