import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, repository } from "../support/files.ts";
import { patternOf, read, session, wordsOf } from "./pages.ts";

const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(repository, "docs"))
    .filter((file) => file.endsWith(".md"))
    .map((file) => `docs/${file}`),
];

test("the README's tour prints what it shows, in a new project", async () => {
  const cwd = folderWith();
  const run = session(cwd);
  await run(["init"]);
  const steps = [...read("README.md").matchAll(/^\$ npx realm (.*)\n((?:(?!\$|```).*\n)*)/gm)];
  expect(steps.length).toBeGreaterThan(5);
  for (const [, line = "", shown = ""] of steps) {
    const { code, stdout } = await run(wordsOf(line));
    expect({ line, code, stdout }).toEqual({
      line,
      code: line.includes("broken") ? 1 : 0,
      stdout: expect.stringMatching(patternOf(shown)),
    });
  }
  const [, excerpt = ""] = /```ts\n(.*?)```/s.exec(read("README.md")) ?? [];
  expect(readFileSync(join(cwd, "test/greeter.test.ts"), "utf8").replace(/^ {2}/gm, "")).toContain(excerpt);
});

test("the commands that open the page on commands all succeed", async () => {
  const run = session(folderWith());
  const [, script = ""] = /```sh\n(.*?)\n```/s.exec(read("docs/commands.md")) ?? [];
  for (const line of script.split("\n"))
    expect({ line, ...(await run(wordsOf(line).slice(1))) }).toMatchObject({ code: 0 });
});

test.each(PAGES)("every link in %s leads to a page and a heading", (page) => {
  const anchorsOf = (text: string) =>
    [...text.matchAll(/^#+ (.*)/gm)].map(([, title = ""]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path = "", anchor]) => {
    const target = path === "" ? page : join(dirname(page), path);
    return !existsSync(join(repository, target)) || (anchor !== undefined && !anchorsOf(read(target)).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
  if (page !== "README.md") expect(read("README.md")).toContain(`(${page})`);
});
