// `realm test` against vitest, each as a whole process; and writing to Inspect against a `Map`.
import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { InspectNode } from "realm-runner";
import { project, testing } from "./built.ts";
import { race, report } from "./support.ts";

const CASES = 200;
const WRITES = 5_000_000;
const NAMES = Array.from({ length: 16 }, (_, index) => `counter_${index}`);

// Loading extra certificates slows every start of Node alike.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;

async function benchCases(): Promise<void> {
  const each = (write: (index: number) => string): string =>
    Array.from({ length: CASES }, (_, index) => write(index)).join("\n");
  const check = (index: number): string => `() => assert.equal(${index} + 1, ${index + 1})`;
  const files = {
    "test.cml": JSON.stringify({
      include: ["sys/testing/elf_test_runner.shard.cml", "syslog/client.shard.cml"],
      program: { binary: "bin/test" },
    }),
    "realm.config.json5": JSON.stringify({ programs: { "bin/test": "./suite.ts" } }),
    "package.json": JSON.stringify({ type: "module" }),
    "suite.ts": `import assert from "node:assert/strict"; import { suite } from "realm-runner";
      export default suite({ ${each((index) => `"case ${index}": ${check(index)},`)} });`,
    "peer.test.ts": `import assert from "node:assert/strict"; import { test } from "vitest";
      ${each((index) => `test("case ${index}", ${check(index)});`)}`,
  };
  const folder = dirname(project(files));
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
  const node = (script: string, ...args: string[]): void => {
    const output = execFileSync(process.execPath, [resolve(script), ...args], {
      cwd: folder,
      env: { ...env, NO_COLOR: "1" },
    });
    if (!output.includes(`${CASES} passed`)) throw new Error(`not every case passed:\n${output}`);
  };
  const { ours, peer } = await race(
    {
      ours: () => node("dist/realm.js", "test", "test.cml"),
      peer: () => node("node_modules/vitest/vitest.mjs", "run"),
    },
    15,
  );
  report(
    `realm test of ${CASES} cases / vitest`,
    ours / peer,
    { atMost: 1 },
    `${ours.toFixed(0)} ms against ${peer.toFixed(0)} ms`,
  );
}

async function benchInspect(): Promise<void> {
  let root: InspectNode | undefined;
  const builder = new (await testing()).RealmBuilder();
  builder.addLocalChild(
    "writer",
    (ctx) => {
      ctx.inspect.serveUntilStopped();
      root = ctx.inspect;
    },
    { startup: "eager" },
  );
  await using realm = await builder.build();
  await realm.idle();
  const [node, map] = [root as InspectNode, new Map<string, number | bigint>()];
  const integers = Array.from({ length: 1024 }, (_, index) => BigInt(index));
  // Each loop is written out, so that no call in it has two targets.
  const rounds = {
    number: {
      ours() {
        for (let count = 0; count < WRITES; count++) node.set(NAMES[count & 15] as string, count);
      },
      peer() {
        for (let count = 0; count < WRITES; count++) map.set(NAMES[count & 15] as string, count);
      },
    },
    bigint: {
      ours() {
        for (let count = 0; count < WRITES; count++)
          node.set(NAMES[count & 15] as string, integers[count & 1023] as bigint);
      },
      peer() {
        for (let count = 0; count < WRITES; count++)
          map.set(NAMES[count & 15] as string, integers[count & 1023] as bigint);
      },
    },
  };
  for (const [kind, contenders] of Object.entries(rounds)) {
    const { ours, peer } = await race(contenders);
    const each = (milliseconds: number): string => `${((milliseconds * 1e6) / WRITES).toFixed(1)} ns`;
    report(`setting an Inspect ${kind} / Map.set`, ours / peer, { atMost: 10 }, `${each(ours)} against ${each(peer)}`);
  }
}

await benchCases();
await benchInspect();
