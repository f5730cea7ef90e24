import fc from "fast-check";
import { expect, test } from "vitest";
import { debug, ECHO_FILES, stopIn } from "../debugger/support.ts";
import { seeded } from "../support/fuzz.ts";

// None of these lets the program run or ends it, so one stop serves every line.
const VERBS =
  "break b watch breakpoint bp clear enable disable get set rm print list bt frame process thread locals help".split(
    " ",
  );
const WORDS =
  `${VERBS.join(" ")} 0 1 2 -1 99999999999999999999 * = if " ' \\ :: : :0 server.ts:9 x.ts: 0x 0xg 0x10000000 *&state.count
  state.count value $main Ledger.record ( -t -s -p -o -v --type=write --size=3 --stop --x= location condition scope size type é 𐐀 __proto__ constructor`.split(
    /\s+/,
  );

test("any line at the console gets an answer that is no internal error, and the session goes on", async () => {
  const { say } = debug(ECHO_FILES);
  const line = fc.tuple(fc.constantFrom(...VERBS), fc.array(fc.constantFrom(...WORDS), { maxLength: 4 }));
  const property = fc.asyncProperty(line, async ([verb, words]) => {
    // An expression's own error is the program's, and is shown as such.
    const internal = /^(?!.*(print|watch|\*))/.test([verb, ...words].join(" "))
      ? /TypeError|RangeError|\n\s+at /
      : /\n\s+at /;
    expect(await say([verb, ...words].join(" "))).not.toMatch(internal);
  });
  await fc.assert(property, seeded(9, 1000));
  expect(stopIn(await say("bp * rm", "break server.ts:8", "run"))).toContain("server.ts:8");
  await fc.assert(property, seeded(10, 300));
  expect(await say("process 2", "frame 0", "print value")).toBe('"a"');
});
