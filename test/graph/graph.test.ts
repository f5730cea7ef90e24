import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { toDot, toSvg } from "../../runner/tools/graph/index.ts";
import { realm, startRealm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { child, ECHO, offerEcho, pair, runs } from "../support/realm.ts";
import { graphOfFiles, LOG, large, NESTED } from "./support.ts";

const title = "test";
const [RED, BLUE] = ['color="#d92d20"', 'color="#2f6fde"'];

/** The ends of the edges whose attributes have every one of `marks`. */
function edges(dot: string, ...marks: string[]) {
  return [...dot.matchAll(/^ {2}"(.*?)" -> "(.*?)" \[(.*)\];$/gm)]
    .filter(([, , , attributes]) => marks.every((mark) => attributes?.includes(mark)))
    .map(([, from, to]) => `${from} > ${to}`);
}

test("the tree is drawn with an arrow from each provider to its user", () => {
  const dot = toDot(graphOfFiles(NESTED), { title });
  expect(edges(dot, 'arrowhead="none"')).toEqual([
    ". > server",
    ". > good",
    "good > good/client",
    ". > bad",
    "bad > bad/client",
  ]);
  expect(edges(dot, BLUE, ECHO)).toEqual(["server > good/client"]);
  expect(dot).toContain('"good/client" [label="client"');
});

test("a missing offer is red at its hop, and dashed from there to the user", () => {
  const dot = toDot(graphOfFiles(NESTED), { title });
  expect(edges(dot, RED, "tee")).toEqual([". > bad"]);
  expect(edges(dot, RED, "dashed")).toEqual(["bad > bad/client"]);
  expect(dot.match(/^ {2}"[^"]*"(?= \[.*#d92d20)/gm)).toEqual(['  "."']);
});

test("a missing expose is red between the provider and its parent", () => {
  const files = { ...pair("", ""), "server.cml": runs("server.ts", { capabilities: [{ protocol: ECHO }] }) };
  const dot = toDot(graphOfFiles(files), { title });
  expect(edges(dot, RED, "tee")).toEqual(["server > ."]);
  expect(edges(dot, RED, "dashed")).toEqual([". > client"]);
});

test("logging routes are drawn only on request, unless they are broken", () => {
  const graph = graphOfFiles(NESTED);
  expect(edges(toDot(graph, { title }), LOG)).toEqual([]);
  expect(edges(toDot(graph, { title, allRoutes: true }), LOG)).toEqual([
    "(outside) > good/client",
    "(outside) > bad/client",
  ]);
  const unlogged = { ...NESTED, "shell.cml": { children: [child("client")], offer: [offerEcho("parent", "#client")] } };
  expect(edges(toDot(graphOfFiles(unlogged), { title }), LOG, RED)).toContain("good > good/client");
});

test("a filter keeps the far end of a route, as an outline", () => {
  const dot = toDot(graphOfFiles(NESTED, { type: "descendant", name: "good" }), { title });
  expect(dot.match(/(?<=^ {2}")[^"]*(?=" \[)/gm)).toEqual(["good", "good/client", "server"]);
  expect(dot).toMatch(/"server" \[.*dotted/);
});

test("in a picture, a route that goes up the tree has its head at the top", async () => {
  const root = { children: [child("server")], expose: [{ protocol: ECHO, from: "#server" }] };
  const svg = await toSvg(graphOfFiles({ ...pair("", ""), "root.cml": root }), { title });
  const yOf = (pattern: RegExp) => Number(pattern.exec(svg)?.[1]);
  const [outside, parent] = ["outside", "root"].map((name) => yOf(new RegExp(` y="([^"]*)"[^>]*>${name}<`)));
  const head = yOf(/<polygon fill="#2f6fde"[^>]* points="[^,]*,(\S*)/);
  expect(head).toBeGreaterThan(outside);
  expect(head).toBeLessThan(parent);
});

test("Graphviz lays out 301 components", async () => {
  const svg = await toSvg(graphOfFiles(large()), { title, orientation: "lr" });
  expect(svg.match(/class="node"/g)).toHaveLength(301);
});

test("the format follows the output's extension, and JSON has each route's path", async () => {
  const folder = folderWith();
  const broken = ["graph", "--realm", "builtin:broken_route"];
  const [svg, json, unwritable, unknown] = await Promise.all([
    realm([...broken, "-o", "out.svg"], { cwd: folder }),
    realm([...broken, "--json"]),
    realm([...broken, "-o", folder]),
    realm([...broken, "--format", "png"]),
  ]);
  expect(svg).toEqual({ code: 0, stdout: "", stderr: "" });
  expect(readFileSync(join(folder, "out.svg"), "utf8")).toContain("<svg");
  expect(JSON.parse(json.stdout).routes).toContainEqual(
    expect.objectContaining({ name: ECHO, path: ["echo_client", "."], breaksAt: 1 }),
  );
  expect(unwritable).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: .* cannot be written \(it is a folder\)/),
  });
  expect(unknown).toMatchObject({ code: 2, stderr: expect.stringContaining("dot, svg, html") });
});

test("in a running realm, the components that run are filled", async () => {
  const env = { REALM_RUNTIME_DIR: join(folderWith(), "run") };
  await startRealm(["run", "builtin:system", "--keep-alive"], { env }).shows("Got response");
  const { stdout } = await realm(["graph", "--orientation", "lr"], { env });
  expect(stdout).toContain('rankdir="LR"');
  expect(stdout).toMatch(/"echo_server" \[.*filled/);
  expect(stdout).toMatch(/"echo_client_sync" \[(?!.*filled)/);
});
