import { expect, test } from "vitest";
import { app, debug, ECHO_FILES, stopIn } from "./support.ts";

const idsIn = (text: string) => [...text.matchAll(/^\w+ Breakpoint (\d+)/gm)].map(([, id]) => Number(id));
const source = (...lines: string[]) => `${lines.join("\n")}\n`;
const withApp = (...lines: string[]) => ({ ...app(), "app.ts": source(...lines) });

test("clear, disable and enable take every breakpoint at a location, however each was written", async () => {
  const { say } = debug(ECHO_FILES);
  await say("b -o shout", "run");
  const address = /\((0x\w+)\)/.exec(await say("bt -v"))?.[1];
  const spellings = ["shout", "::shout", "server.ts:14", "server.ts:12", "14", "*&shout"];
  await say("b record", "b Ledger.record", ...spellings.map((each) => `b ${each}`));
  for (const each of [...spellings, address])
    for (const verb of ["disable", "enable"])
      expect([verb, each, idsIn(await say(`${verb} ${each}`))]).toEqual([verb, each, [4, 5, 6, 7, 8, 9]]);
  expect(idsIn(await say("clear server.ts:14"))).toEqual([4, 5, 6, 7, 8, 9]);
  expect(idsIn(await say("clear server.ts:18"))).toEqual([2]);
  expect(idsIn(await say("clear record"))).toEqual([3]);
});

test("a pending breakpoint is cleared by another spelling of its name or path", async () => {
  const { say } = debug(ECHO_FILES);
  await say("b Ledger.record", "b a/index.ts:3", "b b/index.ts:3", "b ./server.ts:14", "b observer.ts:14");
  expect(idsIn(await say("clear Ledger::record"))).toEqual([1]);
  expect(idsIn(await say("clear a/index.ts:3"))).toEqual([2]);
  expect(idsIn(await say("clear index.ts:3"))).toEqual([3]);
  expect(idsIn(await say("clear server.ts:14"))).toEqual([4]);
});

test("main is the function of that name, and the unnamed program that calls it is then $main", async () => {
  const { say } = debug(withApp("function main() {", "  return 0;", "}", "export default () => main();"));
  expect(stopIn(await say("b main", "run"))).toBe("on bp 1 main • app.ts:2");
  expect(await say("bt")).toMatch(/main • app.ts:2\n.* \$main • app.ts:4/);
});

test("main is a function of that name in another file too", async () => {
  const { say } = debug({
    ...withApp('import { main } from "./lib.ts";', "export default () => main();"),
    "lib.ts": source("export function main() {", "  return 0;", "}"),
  });
  expect(stopIn(await say("b main", "run"))).toBe("on bp 1 main • lib.ts:2");
});

test.each(["main", "$main"])(
  "%s is the program, and not the default export of a file that it imports",
  async (name) => {
    const { say } = debug({
      ...withApp('import zero from "./lib.ts";', "zero();", "export default () => zero();"),
      "lib.ts": source("export default () => {", "  return 0;", "};"),
    });
    expect(stopIn(await say(`b ${name}`, "run"))).toBe("on bp 1 main • app.ts:3");
    expect(await say("continue")).not.toContain("🛑");
  },
);

test.each(["start", "component(start)"])("$main finds a program that is exported as %s", async (exported) => {
  const lines = ['import { component } from "realm-runner";', "function start() {", "  return 0;", "}"];
  const { say } = debug(withApp(...lines, `export default ${exported};`));
  expect(stopIn(await say("b $main", "run"))).toBe("on bp 1 start • app.ts:3");
});
