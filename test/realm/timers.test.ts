import fc from "fast-check";
import { expect, test } from "vitest";
import { seeded } from "../support/fuzz.ts";
import { alone, logOf, runs, servesEcho } from "../support/realm.ts";

const step = fc.record({
  does: fc.constantFrom("set", "set", "set", "clear", "clearById", "refresh", "ref", "unref"),
  which: fc.nat(),
  delay: fc.integer({ min: 1, max: 4 }),
});
type Step = typeof step extends fc.Arbitrary<infer T> ? T : never;

/** A script takes this many steps as it starts, and then two whenever a timer fires. */
const FIRST_STEPS = 40;

/** Timers fire by deadline, and ties in the order in which they were set or refreshed. `ref` and `unref` move none. */
function model(script: Step[]) {
  const timers: { delay: number; due: number; isCleared: boolean }[] = [];
  const fired: string[] = [];
  let pending: typeof timers = [];
  let now = 0;
  const take = (count: number) => {
    for (const { does, which, delay } of script.splice(0, count)) {
      if (does === "set") timers.push({ delay, due: 0, isCleared: false });
      const timer = does === "set" ? timers.at(-1) : timers[which % timers.length];
      if (!timer || does === "ref" || does === "unref") continue;
      // As in Node, a timer that has fired is no longer known by its number.
      if (does === "clearById" && !pending.includes(timer)) continue;
      pending = pending.filter((other) => other !== timer);
      timer.isCleared ||= does.startsWith("clear");
      timer.due = now + timer.delay;
      if (!timer.isCleared) pending.push(timer);
    }
  };
  take(FIRST_STEPS);
  while (pending.length > 0) {
    const [first] = pending.sort((a, b) => a.due - b.due).splice(0, 1);
    now = first.due;
    fired.push(`${timers.indexOf(first)}@${now}`);
    take(2);
  }
  return fired;
}

test.each(["node", "node_worker"])(
  "under %s, timers that are set, cleared, refreshed and unreferenced at random fire in order",
  async (runner) => {
    const scripts = fc.sample(
      fc.array(step, { minLength: 120, maxLength: 120 }),
      seeded(1, runner === "node" ? 40 : 6),
    );
    const body = `
    for (const script of ${JSON.stringify(scripts)}) {
      const timers = [], fired = [], start = performance.now();
      const take = (count) => {
        for (const { does, which, delay } of script.splice(0, count)) {
          const timer = timers[which % timers.length], index = timers.length;
          const fire = () => { fired.push(index + "@" + (performance.now() - start)); take(2); };
          if (does === "set") timers.push(setTimeout(fire, delay));
          else if (does.startsWith("clear")) clearTimeout(does === "clear" ? timer : Number(timer));
          else timer?.[does]();
        }
      };
      take(${FIRST_STEPS});
      await ctx.sleep(1_000_000_000n);
      console.log(fired.join());
    }`;
    const log = await logOf({ ...alone(body), "root.cml": { program: { runner, binary: "main.ts" } } });
    expect(log).toEqual(scripts.map((script) => model(script).join()));
  },
);

test("time passes for a timer only while it is referenced", async () => {
  const body = `ctx.serve(Echo, {});
    setTimeout(() => console.log("passed on the way"), 1).unref();
    setTimeout(() => console.log("referenced again"), 2).unref().unref().ref();
    setTimeout(() => console.log("unreferenced"), 3).ref().unref().refresh();
    clearTimeout(setTimeout(() => {}, 4).unref());
    setTimeout(() => {}, 4).close().unref().ref();`;
  const log = await logOf({ ...alone(body), "root.cml": runs("main.ts", servesEcho) });
  expect(log).toEqual(["passed on the way", "referenced again"]);
});
