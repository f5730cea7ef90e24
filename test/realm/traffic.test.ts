// Messages reuse memory and cross between threads by three routes, none of which a program may notice.
import { describe, expect, test } from "vitest";
import { scaled } from "../support/fuzz.ts";
import { launchFiles, logOf, messagesOf, pair, program, servesEcho, usesEcho } from "../support/realm.ts";

const WORKER = "node_worker";

/** Both sides speak raw messages, whose length and every byte follow from the number in their second word. */
const RAW = `
  const lengthOf = (n) => [8, 8 * (1 + (n % 33)), 9 + (n % 50), 3950 + ((n * 7) % 200), 65536][(n * 31) % 97 ? n % 4 : 4];
  function make(n) {
    const bytes = new Uint8Array(lengthOf(n));
    for (let at = 8; at < bytes.length; at++) bytes[at] = n + at * 3;
    new DataView(bytes.buffer).setUint32(4, n, true);
    return bytes;
  }
  function numberIn(bytes) {
    const n = new DataView(bytes.buffer, bytes.byteOffset).getUint32(4, true);
    if (Buffer.compare(bytes.subarray(4), make(n).subarray(4))) throw new Error("message " + n + " is damaged");
    return n;
  }`;

function rawPair(serverRunner: string, server: string, clientRunner: string, client: string) {
  const connect = "const { client: channel, server } = api.createEnds(ctx.zx, Echo); ctx.connectEnd(Echo, server);";
  return {
    ...pair("", ""),
    "server.cml": { program: { runner: serverRunner, binary: "server.ts" }, ...servesEcho },
    "client.cml": { program: { runner: clientRunner, binary: "client.ts" }, ...usesEcho },
    "server.ts": program(`ctx.accept(Echo, (channel) => { ${server} });`, RAW),
    "client.ts": program(connect + client, RAW),
  };
}

const REFLECTING = `channel.listen({
  borrowsBytes: true,
  onMessage(bytes) { console.log("got", numberIn(bytes)); channel.send(bytes); },
  onPeerClosed() {},
});`;

test.each([
  [WORKER, WORKER, 1],
  [WORKER, "node", 2],
  ["node", WORKER, 3],
  ["node", "node", 4],
])("calls, one-way messages and logs from %s to %s arrive whole and in order", async (from, to, seed) => {
  const count = scaled(400);
  const client = `
    const kept = [], called = [];
    channel.listen({ onMessage: (bytes) => kept.push(bytes), onPeerClosed() {} });
    for (const [n, draw] of Array.from({ length: ${count} }, () => ctx.zx.randomBytes(1)[0]).entries()) {
      if (draw & 128) console.log("sending", n);
      const way = draw % 5;
      if (way < 3) channel[way ? "send" : "write"](make(n));
      else called.push([n, numberIn((way === 3 && ${from === WORKER} ? channel.callSync(make(n)) : await channel.call(make(n))).bytes)]);
    }
    await ctx.sleep(1n);
    const asked = new Set(called.map(([n]) => n));
    const oneWay = Array.from({ length: ${count} }, (_, n) => n).filter((n) => !asked.has(n));
    console.log("replies", called.every(([n, reply]) => n === reply), kept.map(numberIn).join() === oneWay.join());`;
  const log = await logOf(rawPair(to, REFLECTING, from, client), { seed });

  expect(log.filter((line) => !line.startsWith("sending"))).toEqual([
    ...Array.from({ length: count }, (_, n) => `got ${n}`),
    "replies true true",
  ]);
  const sendings = log.filter((line) => line.startsWith("sending"));
  expect(sendings.length).toBeGreaterThan(count / 4);
  expect(sendings.filter((line) => log.indexOf(line) > log.indexOf(line.replace("sending", "got")))).toEqual([]);
});

describe("a worker", () => {
  test("keeps its messages in order after a call whose argument could not cross to the kernel", async () => {
    const client = `
      try { ctx.zx.createPort().queue({ key: Symbol() }); } catch {}
      for (const n of [1, 2, 3]) channel.send(make(n));
      await ctx.sleep(1n);`;
    expect(await logOf(rawPair("node", REFLECTING, WORKER, client))).toEqual(["got 1", "got 2", "got 3"]);
  });

  test("is thrown the kernel's own error for bytes that cannot be sent", async () => {
    const client = `
      for (const bytes of ["text", [1, 2, 3, 4], new Uint8Array(65537)])
        for (const way of ["send", "callSync"])
          try { channel[way](bytes); } catch (error) { console.log(api.statusName(error.status)); }`;
    expect(await logOf(rawPair("node", REFLECTING, WORKER, client))).toEqual([
      ...Array(4).fill("INVALID_ARGS"),
      ...Array(2).fill("OUT_OF_RANGE"),
    ]);
  });

  test("is thrown the kernel's own error for a send on a handle that may not write", async () => {
    const client = `
      try { channel.replace(api.Rights.READ).send(new Uint8Array(8)); }
      catch (error) { console.log(api.statusName(error.status)); }`;
    expect(await logOf(rawPair("node", REFLECTING, WORKER, client))).toEqual(["ACCESS_DENIED"]);
  });

  test.each([
    ["with host I/O under way", "const reading = readFile(import.meta.filename); call(); await reading;"],
    ["straight after host I/O", "await readFile(import.meta.filename); call();"],
    ["while a timer of its own comes due", "setTimeout(() => {}, 1); await readFile(import.meta.filename); call();"],
  ])("that blocks %s lets virtual time pass, then and later", async (_, body) => {
    const realm = await launchFiles({
      ...pair("ctx.serve(Echo, { echoString: () => ctx.sleep(5_000_000n).then(() => ({ response: '' })) });", ""),
      "client.cml": { program: { runner: WORKER, binary: "client.ts" }, ...usesEcho },
      "client.ts": program(
        `const echo = ctx.connectSync(Echo), call = () => echo.echoString({ value: "" });
         ${body} await ctx.sleep(1n); console.log(ctx.zx.monotonic());`,
        'import { readFile } from "node:fs/promises";',
      ),
    });
    await realm.idle();
    expect(messagesOf(realm)).toEqual(["5000001n"]);
  });
});
