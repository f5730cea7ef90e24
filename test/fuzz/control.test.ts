import { join } from "node:path";
import { text } from "node:stream/consumers";
import fc from "fast-check";
import { expect, test } from "vitest";
import { connectTo } from "../../runner/tools/control/registry.ts";
import { PARAMS } from "../../runner/tools/control/requests/params.ts";
import { served } from "../control/support.ts";
import { seeded } from "../support/fuzz.ts";
import { child, ECHO, ECHOING, program, runs, servesEcho } from "../support/realm.ts";

const REALM = {
  "root.cml": {
    children: [child("server")],
    collections: [{ name: "jobs", durability: "transient" }],
    offer: [{ storage: "data", from: "parent", to: ["#server", "#jobs"] }],
  },
  "server.cml": runs("server.ts", {
    ...servesEcho,
    use: [{ storage: "data", path: "/data" }],
  }),
  "job.cml": { config: { size: { type: "uint64", mutability: ["parent"] } } },
  "server.ts": program(ECHOING),
};

const ODD = ["", " ", "/", "..", "a//b", "\0", "\n", "\ud800", "𐐀", "(", "*", "__proto__", "x".repeat(70_000)];

/** Requests with every parameter that any of them takes: mostly sensible, with a few odd or of the wrong type. */
function requests(folder: string) {
  const word = (...sensible: string[]) =>
    fc.oneof({ arbitrary: fc.constantFrom(...sensible), weight: 3 }, fc.constantFrom(...ODD));
  const words = (...sensible: string[]) => fc.array(word(...sensible), { maxLength: 2 });
  const hostFile = fc.constantFrom("server.ts", "absent", ".", "\0").map((name) => join(folder, name));
  const params = {
    query: word("server", "jobs:a", "jobs:", "serv", "server/none"),
    moniker: word("jobs:a", "jobs:b", "server", "none:a", "server/jobs:a"),
    url: word("#meta/server.cm", "#meta/job.cm", "#meta/none.cm", "fuchsia-pkg://", "#"),
    config: words("size=1", "size=-1", "size=1e99", "size", "=", "other=[1,"),
    method: word(`${ECHO}.EchoString`, `${ECHO}/SendString`, `${ECHO}.OnString`, `${ECHO}.`, "fuchsia.io.Node.Close"),
    payload: word('{"value":"hi"}', "{}", "null", "[]", '{"value":1}', '{"value":"\\ud800"}', "[".repeat(9000)),
    fidl: fc.oneof({ arbitrary: fc.constant([]), weight: 5 }, fc.tuple(hostFile)),
    as: word(ECHO),
    timeoutMs: fc.constantFrom(0, 0.5, 50),
    capability: word("data", "cache"),
    path: word("a", "a/b", "a/", "/a", "."),
    hostFile,
    name: word(ECHO, "data"),
    names: words(ECHO, "data"),
    monikers: words("server", "."),
    tags: words("fidl"),
    severity: fc.constantFrom("info", "fatal"),
    only: fc.constantFrom(undefined, "running", { state: "running" }, { ancestor: "server" }),
    active: fc.boolean(),
    pid: word("1", "9".repeat(19)),
  };
  const wrong = fc.dictionary(fc.constantFrom(...Object.keys(params)), fc.constantFrom(null, -1, true, [[]], {}), {
    maxKeys: 1,
  });
  // A debugger's connection lasts until it hangs up, and has a protocol of its own.
  const types = Object.keys(PARAMS).filter((type) => !type.startsWith("debug"));
  return fc
    .tuple(fc.constantFrom(...types), fc.record(params), wrong)
    .map(([type, good, bad]) => Buffer.from(JSON.stringify({ type, params: { ...good, ...bad } })));
}

test("any request gets one answer or a refusal, never a fault, and the realm goes on", async () => {
  const { server, folder, ask } = await served(REALM);
  const request = requests(folder);
  const damaged = fc
    .tuple(request, fc.nat(), fc.uint8Array({ maxLength: 4 }))
    .map(([bytes, at, rest]) => Buffer.concat([bytes.subarray(0, at % bytes.length), rest]));
  const outcomes = { answered: 0, refused: 0 };
  const property = fc.asyncProperty(
    fc.oneof({ arbitrary: request, weight: 9 }, damaged),
    fc.nat(),
    async (bytes, at) => {
      // These name the root, whose end is the realm's.
      fc.pre(!/"type":"(destroy|stop|reload)".*"query":"\/?"/.test(bytes.toString()));
      const socket = await connectTo(server.realm.name);
      socket.on("error", () => {});
      const split = at % (bytes.length + 1);
      socket.write(bytes.subarray(0, split));
      socket.write(Buffer.concat([bytes.subarray(split), Buffer.from("\n")]));
      const answers = (await text(socket))
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line));
      const last = answers.at(-1);
      expect(answers.filter((answer) => "result" in answer || "error" in answer)).toEqual([last]);
      expect(last.error?.slice(0, 600) ?? "").not.toContain("a fault of realm-runner");
      outcomes["error" in last ? "refused" : "answered"]++;
    },
  );
  await fc.assert(property, { ...seeded(1, 500), endOnFailure: true });
  expect(Math.min(outcomes.answered, outcomes.refused)).toBeGreaterThan(50);
  const method = `${ECHO}.EchoString`;
  expect(await ask("call", { query: "server", method, payload: '{"value":"up"}', timeoutMs: 30_000 })).toMatchObject({
    reply: { response: "up" },
  });
});
