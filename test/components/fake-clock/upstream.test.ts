// Against Fuchsia's own fake-clock files, which are read in place.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { launch } from "realm-runner/testing";
import { expect, test } from "vitest";
import { realm as command } from "../../support/command.ts";
import { corpus, needsCorpus, repository } from "../../support/files.ts";
import { messagesOf, program, projectOf } from "../../support/realm.ts";

const fuchsia = join(corpus, "fuchsia");
const upstream = (path: string) => join(fuchsia, "src/lib/fake-clock", path);
const ours = (library: string) => join(repository, `components/fake_clock/fidl/${library}.fidl`);

/** All that a library's IR says of the wire, by name. Ordinals are kept as text, which loses no digits. */
async function wireOf(...files: string[]) {
  const { stdout, stderr } = await command(["fidl", "compile", ...files]);
  expect(stderr).toBe("");
  const ir = JSON.parse(stdout.replace(/("ordinal": )(\d+)/g, '$1"$2"'), (key, value) => {
    if (key === "location" || key === "maybe_attributes") return undefined;
    const isUnordered = key === "methods" || key.endsWith("_declarations");
    return isUnordered ? Object.fromEntries(value.map((each: { name: string }) => [each.name, each])) : value;
  });
  return Object.fromEntries(Object.entries<object>(ir).filter(([key]) => key.endsWith("_declarations")));
}

test("our ordinals and layouts equal those compiled from Fuchsia's files", async (context) => {
  needsCorpus(context);
  const [expected, actual] = await Promise.all([
    wireOf(upstream("named-timer/deadline.fidl"), upstream("fidl/fake_clock.fidl")),
    wireOf(ours("fuchsia.testing.deadline"), ours("fuchsia.testing")),
  ]);
  expect(JSON.stringify(expected.protocol_declarations).match(/"ordinal":"\d+"/g)).toHaveLength(14);
  expect(actual).toEqual(expected);
});

const IMPORTS = `import { Example } from "./fidl/fuchsia.fakeclock.test.ts";
import { DeadlineEventType, FakeClock, FakeClockControl } from "realm-runner/fidl/fuchsia.testing";
const name = { componentId: "example", code: "wait" }; const DAY = 86_400_000_000_000n;`;

const EXAMPLE = `ctx.serve(Example, {
  getMonotonic: () => ({ time: ctx.zx.monotonic() }),
  waitUntil: ({ timeout }) => ctx.zx.sleepUntil(timeout),
  waitFor: ({ duration }) => ctx.sleep(duration, { name }),
});`;

const DRIVER = `
  const [example, clock, control] = [Example, FakeClock, FakeClockControl].map((protocol) => ctx.connect(protocol));
  await control.pause();
  const { monotonicTime: start } = await clock.get();
  const report = async (what) => ctx.log.info(what, ((await example.getMonotonic()).time - start) / DAY);

  const waited = example.waitUntil({ timeout: start + DAY });
  await report("paused on day");
  await control.advance({ increment: { determined: DAY } });
  await waited;
  await report("advanced to day");

  const [stopped, onStop] = ctx.zx.createEventPair();
  await control.addStopPoint({ deadlineId: name, eventType: DeadlineEventType.EXPIRED, onStop });
  await control.resumeWithIncrements({ real: 1_000_000n, increment: { determined: DAY } });
  await Promise.all([example.waitFor({ duration: 30n * DAY }), stopped.wait(api.Signals.SIGNALED)]);
  await report("stopped on day");`;

test("Fuchsia's fake-clock example runs on our fake clock, once its missing offer is added", async (context) => {
  needsCorpus(context);
  const offer = '{ protocol: "fuchsia.testing.FakeClock", from: "#fake_clock", to: "#driver" },';
  const folder = projectOf({
    "test.cml": readFileSync(upstream("examples/rust/meta/test.cml"), "utf8").replace("offer: [", `offer: [${offer}`),
    "example.ts": program(EXAMPLE, IMPORTS),
    "driver.ts": program(DRIVER, IMPORTS),
  });
  const generated = await command(["fidl", "gen", upstream("examples/fidl/fakeclock.test.fidl"), "-o", "fidl"], {
    cwd: folder,
  });
  expect(generated).toMatchObject({ code: 0 });

  const url = (name: string) => `fuchsia-pkg://fuchsia.com/fake-clock-rust#meta/${name}.cm`;
  await using realm = await launch(join(folder, "test.cml"), {
    includepath: [join(fuchsia, "sdk/lib")],
    includeroot: fuchsia,
    urls: {
      [url("rust_integ_test_driver")]: upstream("examples/rust/meta/test_driver.cml"),
      [url("rust_example")]: upstream("examples/rust/meta/example.cml"),
      [url("fake_clock")]: "builtin:fake_clock",
    },
    programs: {
      "bin/integ_test_bin": join(folder, "driver.ts"),
      "bin/rust_example_bin": { module: join(folder, "example.ts"), fakeTime: true },
    },
  });
  await realm.start("driver");
  expect(await realm.exited("driver")).toMatchObject({ code: 0 });
  expect(messagesOf(realm)).toEqual(["paused on day 0n", "advanced to day 1n", "stopped on day 31n"]);
});
