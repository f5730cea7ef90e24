// What a test pays for a realm and for virtual time, and how the manager scales.
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { createClock } from "@sinonjs/fake-timers";
import { type Contest, runApart } from "./apart.ts";
import { examples, project, testing } from "./built.ts";
import { type Round, report } from "./support.ts";

const both = ({ ours, peer }: { ours: number; peer: number }, unit = "ms"): string =>
  `${ours.toPrecision(3)} and ${peer.toPrecision(3)} ${unit}`;

/** The mean of several, since one is too short to time. */
const meanOf =
  (count: number, work: () => Promise<unknown>): Round =>
  async () => {
    const start = performance.now();
    for (let done = 0; done < count; done++) await work();
    return (performance.now() - start) / count;
  };

const build: Contest = {
  contenders: {
    async ours() {
      const [{ RealmBuilder }, { Echo }] = await Promise.all([testing(), examples()]);
      return meanOf(100, async () => {
        const builder = new RealmBuilder();
        builder.addRoute({
          capabilities: [Echo],
          from: builder.addChild("server", "builtin:echo_server"),
          to: "parent",
        });
        await using realm = await builder.build();
        await realm.connect(Echo).echoString({ value: "hello" });
      });
    },
    peer: () => meanOf(5, () => once(new Worker("", { eval: true, execArgv: [] }), "exit")),
  },
  judge: (times) =>
    report(
      "starting an empty worker / building, calling and destroying a realm",
      times.peer / times.ours,
      { atLeast: 12 },
      both(times),
    ),
};

const TIMERS = 100_000;
const delayOf = (index: number): number => 1 + ((index * 7919) % TIMERS);

const timers: Contest = {
  contenders: {
    async ours() {
      const { RealmBuilder } = await testing();
      return async () => {
        let fired = 0;
        const builder = new RealmBuilder();
        const sleeper = () =>
          new Promise<void>((done) => {
            for (let index = 0; index < TIMERS; index++) setTimeout(() => ++fired === TIMERS && done(), delayOf(index));
          });
        builder.addLocalChild("sleeper", sleeper, { startup: "eager" });
        await using realm = await builder.build();
        await realm.exited("sleeper");
      };
    },
    peer: () => async () => {
      let fired = 0;
      const clock = createClock(0, TIMERS + 1);
      for (let index = 0; index < TIMERS; index++) clock.setTimeout(() => void fired++, delayOf(index));
      await clock.runAllAsync();
      if (fired !== TIMERS) throw new Error("not every timer fired");
    },
  },
  rounds: 11,
  onOneCore: true,
  judge: (times) =>
    report("100,000 virtual timers / fake-timers' runAllAsync", times.peer / times.ours, { atLeast: 3 }, both(times)),
};

/** Each of the components calls one server, and then waits to be stopped. */
async function crowd(count: number, measure: "time" | "memory"): Promise<Round> {
  const protocol = "fuchsia.examples.Echo";
  const members = Array.from({ length: count }, (_, index) => ({
    name: `c${index}`,
    url: "#meta/member.cm",
    startup: "eager",
  }));
  const root = project({
    "root.cml": {
      children: [{ name: "server", url: "builtin:echo_server" }, ...members],
      offer: [{ protocol, from: "#server", to: "all" }],
    },
    "member.cml": { program: { runner: "node", binary: "member.ts" }, use: [{ protocol }] },
    "member.ts": `import { Echo } from "realm-runner/fidl/fuchsia.examples";
      export default async (ctx) => { await ctx.connect(Echo).echoString({ value: "" }); await new Promise(() => {}); };`,
  });
  const { launch } = await testing();
  const megabytes = (): number => {
    globalThis.gc?.();
    return process.memoryUsage().heapUsed / 2 ** 20;
  };
  return async () => {
    const before = megabytes();
    const start = performance.now();
    const realm = await launch(root);
    await realm.idle();
    const held = measure === "memory" ? megabytes() - before : undefined;
    await realm.destroy();
    return held ?? performance.now() - start;
  };
}

const scale = (measure: "time" | "memory", unit: string): Contest => ({
  contenders: { ours: () => crowd(10_000, measure), peer: () => crowd(1_000, measure) },
  rounds: 3,
  judge: (figures) =>
    report(
      `the ${measure} of 10,000 components / of 1,000`,
      figures.ours / figures.peer,
      { atMost: 12 },
      both(figures, unit),
    ),
});

await runApart(fileURLToPath(import.meta.url), {
  build,
  timers,
  time: scale("time", "ms"),
  memory: scale("memory", "MiB"),
});
