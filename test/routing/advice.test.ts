import { join } from "node:path";
import { expect, test } from "vitest";
import { openProject, StaticTree } from "../../runner/workspace/index.ts";
import { child, type Files, projectOf } from "../support/realm.ts";

function audit(files: Files) {
  const root = join(projectOf(files), "root.cml");
  const project = openProject(root);
  const { routes, warnings } = new StaticTree(project, project.loadRoot(root)).audit();
  return { broken: routes.filter(({ outcome }) => outcome === "error"), warnings };
}

const uses = (...use: object[]) => ({ program: { runner: "elf", binary: "bin/x" }, use });
const LOG_SINK = { protocol: "fuchsia.logger.LogSink" };

test("a capability that is offered only in a dictionary is taken from there, by its user or by the realm between", () => {
  const { broken } = audit({
    "root.cml": {
      children: [child("old"), child("mid"), child("own")],
      capabilities: [{ dictionary: "bundle" }],
      offer: [
        { dictionary: "diagnostics", from: "parent", to: ["#old", "#mid"] },
        { protocol: "a.B", from: "parent", to: "self/bundle" },
        { dictionary: "bundle", from: "self", to: "#own" },
      ],
    },
    "old.cml": uses(LOG_SINK),
    "mid.cml": { children: [child("old")] },
    "own.cml": uses({ protocol: "a.B" }),
  });
  expect(broken.map(({ moniker, fix }) => `${moniker} ${fix}`)).toEqual([
    'old { protocol: "fuchsia.logger.LogSink", from: "parent/diagnostics" }',
    'mid/old { protocol: "fuchsia.logger.LogSink", from: "parent/diagnostics", to: "#old" }',
    'own { protocol: "a.B", from: "parent/bundle" }',
  ]);
});

test("a use of what the platform offers as optional is made optional, and one's own offer is made required", () => {
  const [trace, listed, own] = ["fuchsia.tracing.provider.Registry", "a.Listed", "a.Own"];
  const { broken } = audit({
    "realm.config.json5": { parent: [{ protocol: [trace, listed], availability: "optional" }] },
    "root.cml": {
      include: ["trace/offer.shard.cml"],
      children: [child("app")],
      offer: [
        { protocol: listed, from: "parent", to: "#app", availability: "same_as_target" },
        { protocol: own, from: "parent", to: "#app", availability: "optional" },
      ],
    },
    "app.cml": uses({ protocol: [trace, listed, own] }),
  });
  expect(
    Object.fromEntries(
      broken.map(({ name, edits }) => [name, `${edits[0].section} ${/availability.*"/.exec(edits[0].cml)}`]),
    ),
  ).toEqual({
    [trace]: 'use availability: "optional"',
    [listed]: 'use availability: "optional"',
    [own]: "offer null",
  });
});

test("a retired capability of the framework is said to be retired, with what replaced it", () => {
  const { broken } = audit({
    "root.cml": uses(
      { protocol: "fuchsia.sys2.Realm", from: "framework" },
      { directory: "hub", from: "framework", rights: ["r*"], path: "/hub" },
    ),
  });
  expect(
    Object.fromEntries(broken.map(({ name, message, fix }) => [name, [message.split("retired; ")[1], fix]])),
  ).toEqual({
    "fuchsia.sys2.Realm": [
      '"fuchsia.component.Realm" replaced it',
      expect.stringContaining('protocol: "fuchsia.component.Realm"'),
    ],
    hub: [expect.stringContaining("fuchsia.sys2.RealmQuery"), undefined],
  });
});

test.each([
  [{ runner: "elf" }, 'has no "binary"'],
  [{ runner: "gtest_runner", binary: "b", args: "-v" }, '"args" to be an array of strings'],
  [{ runner: "elf", binary: "b", lifecycle: { stop_event: "notfy" } }, '"notify" or "ignore"; did you mean "notify"?'],
  [{ runner: "elf", binary: "b", environ: ["A"] }, "NAME=value"],
  [{ runner: "elf", bniary: "b" }, 'ignores "bniary"; did you mean "binary"?'],
  [{ runner: "driver", binary: "b", colocate: "yes" }, '"true" or "false"'],
  [{ runner: "elf", binary: "b", my_own_key: "x", forward_stdout_to: "none" }, undefined],
  [{ runner: "mine", args: "any" }, undefined],
])("the program %j is warned of with: %s", (program, says) => {
  const warnings = audit({ "root.cml": { program } }).warnings.map(
    ({ code, message, help }) => `${code}: ${message}; ${help}`,
  );
  expect(warnings).toEqual(says ? [expect.stringContaining(says)] : []);
});
