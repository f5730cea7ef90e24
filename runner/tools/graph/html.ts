import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { packagePath, printable } from "../../source/index.ts";
import type { Drawing } from "./dot.ts";
import type { Graph } from "./model.ts";

export type PageData = Graph & Drawing;

/** One file that needs nothing else. Its policy lets only its own script and style run, and lets nothing be fetched. */
export function toHtml(graph: Graph, drawing: Drawing): string {
  const [script, style] = [asset("page.js"), asset("page.css")];
  const data = JSON.stringify({ ...graph, ...drawing } satisfies PageData, (_, value: unknown) =>
    typeof value === "string" ? printable(value) : value,
  );
  const policy = `default-src 'none'; script-src '${hashOf(script)}'; style-src '${hashOf(style)}'`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>realm graph</title>
<style>${style}</style>
<body>
<noscript>This page draws with JavaScript. For a still picture, use realm graph --format svg.</noscript>
<script type="application/json" id="data">${data.replaceAll("<", "\\u003c")}</script>
<script>${script}</script>
</body>
</html>
`;
}

/** The build bundles these from `page/`. */
function asset(name: string): string {
  return readFileSync(packagePath("dist", "graph", name), "utf8");
}

function hashOf(text: string): string {
  return `sha256-${createHash("sha256").update(text).digest("base64")}`;
}
