import { Command, Option } from "commander";
import { expect, test } from "vitest";
import { commandLines, currentSurface, missingFrom, recordedSurface } from "../../scripts/public-surface.ts";

test("every export, member, library, command and flag that was released is still there", () => {
  const recorded = recordedSurface();
  expect(recorded).toEqual(
    expect.arrayContaining(["api ./testing type TestRealm.connect", "entry ./fidl/fuchsia.io", "realm run --seed"]),
  );
  expect(missingFrom(currentSurface(), recorded)).toEqual([]);
});

test("a flag or a choice that goes is noticed, and one that comes is no fault", () => {
  const surfaceWith = (...options: Option[]) => {
    const tool = new Command();
    const go = tool.command("go");
    for (const option of options) go.addOption(option);
    return [...commandLines(tool, "tool")];
  };
  const small = surfaceWith(new Option("--pace <pace>").choices(["slow"]));
  const large = surfaceWith(new Option("--pace <pace>").choices(["slow", "fast"]), new Option("-q"));
  expect(missingFrom(large, small)).toEqual([]);
  expect(missingFrom(small, large)).toEqual(["tool go --pace fast", "tool go -q"]);
});
