import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, chromium, type Page } from "playwright-core";
import { afterAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { type Graph, toHtml, toSvg } from "../../runner/tools/graph/index.ts";
import { realm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { needsTool } from "../support/host-tools.ts";
import { ECHO } from "../support/realm.ts";
import { graphOfFiles, graphWithMarkup, LOG, large, MARKUP, NESTED, SHOWN } from "./support.ts";

let browser: Browser;
/** One tab for all, since starting one takes longer than a test does. */
let page: Page;

beforeEach(async (context) => {
  browser ??= await chromium.launch({
    executablePath: needsTool("chromium", context),
    args: ["--disable-gpu", "--disable-quic"],
  });
  page ??= await browser.newPage();
}, 60_000);

afterAll(() => browser?.close());

/** The test fails if the page has an error, or asks for any other file. */
async function open(name: string, content: string) {
  const url = pathToFileURL(join(folderWith({ [name]: content }), name)).href;
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => request.url() !== url && faults.push(`fetched ${request.url()}`));
  onTestFinished(async () => {
    await page.removeAllListeners(undefined, { behavior: "wait" });
    expect(faults).toEqual([]);
  });
  await page.goto(url);
}

const openPage = (graph: Graph, title = "test") => open("graph.html", toHtml(graph, { title }));
const press = (name: string) => page.getByRole("button", { name, exact: true }).click();
const rows = (heading: string) => page.getByRole("region", { name: heading }).locator(".row");
const monikers = (selector: string) =>
  page.locator(selector).evaluateAll((nodes) => nodes.map((node) => node.getAttribute("data-moniker")).sort());

test("a component lists its uses and exposes, and a route lights up each hop with its file and line", async () => {
  await openPage(graphOfFiles(NESTED));
  await press("server");
  expect(await rows("Exposes").allTextContents()).toEqual([expect.stringContaining(ECHO)]);
  await press("good/client");
  expect(await rows("Uses").allTextContents()).toEqual([`✓${ECHO}protocol · from server`]);

  await rows("Uses").click();
  expect(await monikers(".node.highlighted")).toEqual([".", "good", "good/client", "server"]);
  expect(await page.locator(".step").count()).toBe(3);
  const places = await page.locator(".hops .place").allTextContents();
  expect(places.map((place) => /(\w+)\.cml:\d+$/.exec(place)?.[1])).toEqual([
    "client",
    "shell",
    "root",
    "server",
    "server",
  ]);
});

test("clicking the hop that breaks says why, and how to fix it", async () => {
  await openPage(graphOfFiles(NESTED));
  await page.locator(".edge.broken .badge").click();
  expect(await page.locator(".verdict").textContent()).toContain(`does not offer protocol "${ECHO}" to #bad`);
  expect(await page.locator(".remedy").textContent()).toContain('to: "#bad"');
  expect(await monikers(".node.needs-fix")).toEqual(["."]);
});

test.each(["lr", "tb"] as const)(
  "drawn %s, every arrow has a name, and no line or name meets a box",
  async (orientation) => {
    const graph = JSON.parse((await realm(["graph", "--realm", "builtin:system", "--json"])).stdout);
    await open("graph.html", toHtml(graph, { title: "test", orientation, allRoutes: true }));
    const { names, crossings } = await page.evaluate(() => {
      const all = <T extends Element>(selector: string) => [...document.querySelectorAll<T>(selector)];
      const boxes = all(".node > g:first-child rect").map((rect) => rect.getBoundingClientRect());
      const points = all<SVGPathElement>(".edge .line, .branch").flatMap((path) =>
        Array.from({ length: path.getTotalLength() / 4 }, (_, step) =>
          path.getPointAtLength(step * 4).matrixTransform(path.getScreenCTM() ?? undefined),
        ),
      );
      const spots = [
        ...points.map(({ x, y }) => new DOMRect(x, y, 0, 0)),
        ...all(".edge .name").map((name) => name.getBoundingClientRect()),
      ];
      const meet = (a: DOMRect, b: DOMRect) =>
        a.right > b.left + 1 && a.left < b.right - 1 && a.bottom > b.top + 1 && a.top < b.bottom - 1;
      return {
        names: all(".edge").map((edge) => edge.querySelector(".name")?.textContent),
        crossings: spots.filter((spot) => boxes.some((box) => meet(spot, box))).length,
      };
    });
    expect(names).toEqual(expect.arrayContaining([ECHO, "Handler, ProcessLimbo"]));
    expect([names.every(Boolean), crossings]).toEqual([true, 0]);
  },
);

test("logging routes are hidden until they are asked for", async () => {
  await openPage(graphOfFiles(NESTED));
  const logging = page.locator(".edge", { hasText: LOG });
  expect(await logging.count()).toBe(0);
  await page.getByLabel("Logging and runners").check();
  expect(await logging.count()).toBe(2);
});

test("301 components open folded, and a search unfolds the way to its result", async () => {
  await openPage(graphOfFiles(large()));
  expect(await page.locator(".node").count()).toBe(16);
  expect(await page.locator(".edge.broken").count()).toBe(1);

  await page.keyboard.press("/");
  await page.keyboard.type("area_7 group_1/client_3");
  expect(await monikers(".node.highlighted")).toEqual(["area_7"]);
  await page.keyboard.press("Enter");
  expect(await monikers(".node.chosen")).toEqual(["area_7/group_1/client_3"]);
  await press("fold area_7");
  expect(await page.locator(".node").count()).toBe(16);
});

test.each(["lr", "tb"] as const)("unfolded %s, no component overlaps another", async (orientation) => {
  await open("graph.html", toHtml(graphOfFiles(large()), { title: "test", orientation }));
  await press("Unfold all");
  const boxes = await page
    .locator(".node")
    .evaluateAll((nodes) => nodes.map((node) => node.getBoundingClientRect().toJSON()));
  expect(boxes).toHaveLength(302);
  const overlaps = boxes.filter((a) =>
    boxes.some((b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom),
  );
  expect(overlaps).toEqual([]);
});

test("markup in a name, URL, message or title stays text in the page", async () => {
  await openPage(graphWithMarkup(), MARKUP);
  expect(await page.locator("h1").textContent()).toBe(SHOWN);
  await press("odd");
  expect(await page.locator("aside").textContent()).toContain(SHOWN);
  await page.locator(".row").click();
  expect(await page.locator("h2, .verdict p:not(.place)").allTextContents()).toEqual([SHOWN, SHOWN]);
  expect(await page.locator("img").count()).toBe(0);
});

test("and in the SVG, which is well-formed XML", async () => {
  await open("graph.svg", await toSvg(graphWithMarkup(), { title: MARKUP }));
  const seen = await page.evaluate(() => ({
    strays: document.querySelectorAll("parsererror, img, script").length,
    labels: Array.from(document.querySelectorAll("text"), (text) => text.textContent),
    tooltips: Array.from(document.querySelectorAll("a"), (anchor) => anchor.getAttribute("xlink:title")),
  }));
  expect(seen).toMatchObject({ strays: 0, labels: ["root", "odd", SHOWN] });
  expect(seen.tooltips).toEqual([SHOWN, `.\n${SHOWN}`, `odd\n${SHOWN}`, SHOWN, SHOWN]);
});
