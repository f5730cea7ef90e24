import type { Context } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { explore } from "realm-runner/testing";
import { expect, test } from "vitest";
import { realmOf, serving } from "./support.ts";

const saying =
  (...values: string[]) =>
  async (ctx: Context) => {
    const echo = ctx.connect(Echo);
    for (const value of values) await echo.echoString({ value });
  };

/** The reader makes ten calls before it reads, which is always enough for the writer unless the writer is held up. */
async function writeComesFirst(seed?: number) {
  const heard: string[] = [];
  const clients = { writer: saying("write"), reader: saying(...Array(10).fill("wait"), "read") };
  await using realm = await realmOf(
    serving((value) => String(heard.push(value))),
    clients,
    { seed },
  );
  await realm.idle();
  expect(heard.indexOf("write")).toBeLessThan(heard.indexOf("read"));
}

test("explore finds a race that a plain run does not show, and its seed replays it every time", async () => {
  await writeComesFirst();
  const failure = await explore({ runs: 200 }, writeComesFirst).catch((error) => error);
  expect(failure).toMatchObject({ name: "ExploreError", seed: expect.any(Number), cause: { name: "AssertionError" } });
  for (let replay = 0; replay < 10; replay++)
    await expect(writeComesFirst(failure.seed)).rejects.toThrow(failure.cause.message);
});

test("a test that does not pass the seed on is explored all the same", async () => {
  await expect(explore({ runs: 200 }, () => writeComesFirst())).rejects.toThrow("replays it");
});

test("no seed reorders one channel, and a sound test passes them all", async () => {
  const seeds: number[] = [];
  await explore({ runs: 30, seed: 5 }, async (seed) => {
    seeds.push(seed);
    const heard: string[] = [];
    await using realm = await realmOf(
      serving((value) => String(heard.push(value))),
      { other: saying("x", "x") },
      { seed },
    );
    const echo = realm.connect(Echo);
    await Promise.all([..."12345"].map((value) => echo.echoString({ value })));
    expect(heard.join("").replaceAll("x", "")).toBe("12345");
  });
  expect([seeds.length, seeds[0], seeds.at(-1)]).toEqual([30, 5, 34]);
});
