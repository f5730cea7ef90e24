// `realm check` as a whole process, against Node doing nothing and against a script that only reads and parses.
// Then its growth with size, in this process, since Node's start would flatter that ratio.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { ManifestLoader } from "../runner/manifest/index.ts";
import { race, report, reportGrowth } from "./support.ts";

/** About the size of a real manifest, with two includes and something in most sections. */
function manifest(index: number): string {
  return `// Component ${index} of the benchmark.
{
    include: [ "inspect/client.shard.cml", "syslog/client.shard.cml" ],
    program: { runner: "elf", binary: "bin/app_${index}", args: [ "--verbose" ] },
    children: [
        { name: "server", url: "#meta/server_${index}.cm" },
        { name: "client", url: "#meta/client_${index}.cm", startup: "eager" },
    ],
    capabilities: [ { protocol: "bench.Status${index}" } ],
    use: [
        { protocol: [ "bench.Clock", "bench.Lookup", "bench.Settings${index}" ] },
        { directory: "config-data", rights: [ "r*" ], path: "/config/data" },
        { storage: "data", path: "/data" },
    ],
    offer: [
        { protocol: "bench.Echo${index}", from: "#server", to: "#client" },
        { protocol: [ "bench.Clock", "bench.Lookup" ], from: "parent", to: [ "#client", "#server" ] },
    ],
    expose: [ { protocol: "bench.Status${index}", from: "self" } ],
}
`;
}

/** One manifest whose children each get a protocol from the one before. */
function wideManifest(size: number): string {
  const children = Array.from({ length: size }, (_, index) => ({ name: `c${index}`, url: `#meta/c${index}.cm` }));
  const offer = children
    .slice(1)
    .map(({ name }, index) => ({ protocol: `bench.P${index}`, from: `#c${index}`, to: `#${name}` }));
  return JSON.stringify({ include: ["syslog/client.shard.cml"], children, offer }, undefined, 4);
}

const folder = mkdtempSync(join(tmpdir(), "realm-bench-"));
const realm = resolve("dist/realm.js");
// Loading extra certificates slows every start of Node alike, which would flatter the ratios.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;

function node(...args: string[]): void {
  execFileSync(process.execPath, args, { cwd: folder, env, stdio: "ignore" });
}

/** It keeps every result, which the command does not, so that there is memory to measure. */
function checkOf(files: readonly string[]): () => unknown {
  return () => {
    const loader = new ManifestLoader();
    const results = files.map((file) => loader.load(join(folder, file)));
    if (!results.every(({ ok }) => ok)) throw new Error("a manifest of the benchmark did not load");
    return results;
  };
}

try {
  mkdirSync(join(folder, "meta"));
  for (let index = 0; index < 1000; index++) writeFileSync(join(folder, `meta/c${index}.cml`), manifest(index));
  writeFileSync(
    join(folder, "parse.cjs"),
    `const fs = require("node:fs");
     const JSON5 = require(${JSON.stringify(createRequire(import.meta.url).resolve("json5"))});
     for (const name of fs.readdirSync("meta")) JSON5.parse(fs.readFileSync("meta/" + name, "utf8"));`,
  );

  const one = await race({ ours: () => node(realm, "check", "meta/c0.cml"), peer: () => node("-e", "0") }, 21);
  report("check 1 manifest / node -e 0", one.ours / one.peer, { atMost: 2.5 }, figures(one));
  const many = await race({ ours: () => node(realm, "check", "meta"), peer: () => node("parse.cjs") });
  report("check 1,000 manifests / read and JSON5.parse", many.ours / many.peer, { atMost: 4 }, figures(many));

  const first = (count: number): string[] => Array.from({ length: count }, (_, index) => `meta/c${index}.cml`);
  await reportGrowth("check of 1,000 manifests / of 100", checkOf(first(100)), checkOf(first(1000)));
  for (const size of [1000, 10_000]) writeFileSync(join(folder, `${size}.cml`), wideManifest(size));
  await reportGrowth("check of 10,000 children / of 1,000", checkOf(["1000.cml"]), checkOf(["10000.cml"]));
} finally {
  rmSync(folder, { recursive: true });
}

function figures({ ours, peer }: Record<"ours" | "peer", number>): string {
  return `${ours.toFixed(0)} ms against ${peer.toFixed(0)} ms`;
}
