// How soon the language server answers a keystroke in a large realm, and whether it grows.
import { execFileSync, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { createProtocolConnection, type Diagnostic } from "vscode-languageserver/node";
import { formatManifest } from "../runner/manifest/index.ts";
import { SourceFile } from "../runner/source/index.ts";
import { project } from "./built.ts";
import { type Round, race, report } from "./support.ts";

const COMPONENTS = 500;
const EDITS = 10_000;
const realm = resolve("dist/realm.js");

/** Each leaf logs, serves a protocol, and uses that of the leaf before it. */
function realmOf(groups: number): string {
  const size = COMPONENTS / groups;
  const include = ["syslog/client.shard.cml"];
  const parentOf = (names: string[], isLeaves: boolean): object => ({
    children: names.map((name) => ({ name, url: `#meta/${name}.cm` })),
    offer: [
      { dictionary: "diagnostics", from: "parent", to: "all" },
      ...(isLeaves ? names.slice(1) : []).map((name, at) => ({
        protocol: `shop.${names[at]}`,
        from: `#${names[at]}`,
        to: `#${name}`,
      })),
    ],
  });
  const files: Record<string, object> = {};
  const groupNames = Array.from({ length: groups }, (_, group) => (groups === 1 ? "root" : `group${group}`));
  for (const [group, groupName] of groupNames.entries()) {
    const names = Array.from({ length: size }, (_, at) => `leaf${group * size + at}`);
    files[groupName] = parentOf(names, true);
    for (const [at, name] of names.entries()) {
      files[name] = {
        include,
        program: { runner: "elf", binary: `bin/${name}` },
        capabilities: [{ protocol: `shop.${name}` }],
        use: at === 0 ? [] : [{ protocol: `shop.${names[at - 1]}` }],
        expose: [{ protocol: `shop.${name}`, from: "self" }],
      };
    }
  }
  files.root ??= parentOf(groupNames, false);
  const texts = Object.entries(files).map(([name, manifest]) => {
    const formatted = formatManifest(new SourceFile(name, JSON.stringify(manifest)));
    return [`${name}.cml`, formatted.ok ? formatted.text : ""];
  });
  return project(Object.fromEntries(texts));
}

/** Opens a file, and gives a keystroke that in turn breaks a route and mends it. */
async function typistIn(
  root: string,
  name: string,
  before: string,
): Promise<{ keystroke: Round; megabytes(): number }> {
  const server = spawn(process.execPath, [realm, "lsp"], { stdio: ["pipe", "pipe", "inherit"] });
  process.on("exit", () => server.kill());
  const connection = createProtocolConnection(server.stdout, server.stdin);
  const path = join(dirname(root), name);
  const [uri, text] = [pathToFileURL(path).href, readFileSync(path, "utf8")];
  const { line, column } = new SourceFile(path, text).locate(text.lastIndexOf(before) + before.length);
  let [version, onMarks] = [0, (_: number): void => {}];
  connection.onNotification("textDocument/publishDiagnostics", (params) => {
    if (params.uri === uri && params.version === version)
      onMarks(params.diagnostics.filter(({ severity }: Diagnostic) => severity === 1).length);
  });
  connection.listen();
  const marksAfter = (method: string, params: object): Promise<number> =>
    new Promise((done) => {
      onMarks = done;
      void connection.sendNotification(`textDocument/${method}`, params);
    });
  await connection.sendRequest("initialize", { rootUri: pathToFileURL(dirname(root)).href, capabilities: {} });
  await marksAfter("didOpen", { textDocument: { uri, version, languageId: "cml", text } });
  return {
    async keystroke() {
      const breaks = ++version % 2 === 1;
      const start = { line: line - 1, character: column - 1 };
      const range = { start, end: { ...start, character: start.character + (breaks ? 0 : 1) } };
      const contentChanges = [{ range, text: breaks ? "x" : "" }];
      const marks = await marksAfter("didChange", { textDocument: { uri, version }, contentChanges });
      if (marks > 0 !== breaks) throw new Error(`${name} has ${marks} errors after keystroke ${version}`);
    },
    megabytes: () => Number(execFileSync("ps", ["-o", "rss=", "-p", String(server.pid)], { encoding: "utf8" })) / 1024,
  };
}

// Loading extra certificates slows every start of Node, which would flatter the ratio.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;

for (const [shape, groups, name] of [
  ["a leaf, in 20 realms of 25", 20, "leaf30.cml"],
  ["a parent, in 20 realms of 25", 20, "group3.cml"],
  ["a leaf, all under the root", 1, "leaf30.cml"],
  ["the root of 4,500 lines that has them all", 1, "root.cml"],
] as const) {
  const root = realmOf(groups);
  const { keystroke } = await typistIn(
    root,
    name,
    name.startsWith("leaf") ? 'use: [\n        { protocol: "shop.' : 'protocol: "shop.',
  );
  const cold = (): void => void execFileSync(process.execPath, [realm, "routes", root], { env, stdio: "ignore" });
  const times = await race({ keystroke, cold }, 21);
  const detail = `${times.keystroke.toFixed(1)} and ${times.cold.toFixed(0)} ms`;
  report(`a keystroke in ${shape} / realm routes`, times.keystroke / times.cold, { atMost: 0.1 }, detail);
}

const { keystroke, megabytes } = await typistIn(realmOf(20), "group3.cml", 'protocol: "shop.');
const sizes: number[] = [];
for (let edit = 1; edit <= EDITS; edit++) {
  await keystroke();
  if (edit % 100 === 0) sizes.push(megabytes());
}
// The heap rises and falls between collections, so the peaks are compared.
const [early, late] = [sizes.slice(10, 30), sizes.slice(-20)].map((some) => Math.max(...some)) as [number, number];
report(
  "the server's memory after 10,000 edits / after 3,000",
  late / early,
  { atMost: 1.1 },
  `${late.toFixed(0)} and ${early.toFixed(0)} MiB`,
);
process.exit();
