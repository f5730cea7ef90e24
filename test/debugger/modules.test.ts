import { expect, test } from "vitest";
import { generateBindings } from "../../runner/fidl/codegen/index.ts";
import { SourceFile } from "../../runner/source/index.ts";
import { runs } from "../support/realm.ts";
import { app, debug, stopIn } from "./support.ts";

test("a step goes into an imported function, and a breakpoint waits for a file whose name is computed", async () => {
  const { say, log } = debug({
    ...app(""),
    "app.ts": `import { double } from "./lib.ts";
      export default async () => {
        const n = double(1);
        await import("./" + "late.ts");
        console.log(require("./" + "later.ts").triple(n));
      };`,
    "lib.ts": "export function double(n: number) {\n  return 2 * n;\n}",
    "late.ts": 'const word = "late";\nconsole.log(word);',
    "later.ts": "export function triple(n: number) {\n  return 3 * n;\n}",
  });
  expect(stopIn(await say("b app.ts:3", "b late.ts:2", "b triple", "run"))).toBe("on bp 1 main • app.ts:3");
  expect(await say("print [double(4), { double }]")).toBe("[ 8, { double: [Function: double] } ]");
  expect(stopIn(await say("step"))).toBe("double • lib.ts:2");
  expect(stopIn(await say("continue"))).toBe("on bp 2 <module> • late.ts:2");
  expect(await say("print word")).toBe('"late"');
  expect(stopIn(await say("continue"))).toBe("on bp 3 triple • later.ts:2");
  await say("continue");
  expect(log()).toEqual(["late", "6"]);
});

test.each([
  ["next", "a handler's last line", 5],
  ["step", "a call", 7],
])("%s on %s does not stop in generated bindings", async (verb, _, line) => {
  const fidl = "library test.x; closed protocol P { strict M(struct { a bool; }) -> (struct { b bool; }); };";
  const { modules } = await generateBindings([new SourceFile("x.fidl", fidl)]);
  const { say } = debug({
    ...app(""),
    "app.cml": runs("app.ts"),
    "bindings.ts": modules.get("test.x") ?? "",
    "app.ts": `import { serve } from "realm-runner"; import { P } from "./bindings.ts";
      export default async (ctx) => {
        const { proxy, server } = ctx.endpoints(P);
        serve(P, server, { m({ a }) {
          return { b: a };
        } });
        await proxy.m({ a: true });
        console.log("done");
      };`,
  });
  expect(stopIn(await say(`b app.ts:${line}`, "run"))).toContain(`app.ts:${line}`);
  expect(stopIn(await say(verb))).toBe("main • app.ts:8");
});
