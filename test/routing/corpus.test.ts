// Fuchsia's own examples, unmodified.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { corpus, folderWith, needsCorpus } from "../support/files.ts";
import { auditFolder } from "./realm.ts";

const fuchsia = join(corpus, "fuchsia");

/** `urls` are relative to the example's folder, the one above the root's `meta`. */
function example(root: string, urls: Record<string, string>) {
  const path = join(fuchsia, root);
  const options = {
    project: false as const,
    includepath: [join(fuchsia, "sdk/lib")],
    includeroot: fuchsia,
    urls: Object.fromEntries(
      Object.entries(urls).map(([url, file]) => [
        url,
        file.startsWith("builtin:") ? file : join(dirname(path), "..", file),
      ]),
    ),
  };
  const faults = (folder: string, file: string) =>
    auditFolder(folder, options, file).routes.filter(({ outcome }) => outcome === "error" || outcome === "unresolved");
  const withOffer = (cml = "") => readFileSync(path, "utf8").replace("offer: [", `offer: [${cml},`);
  return {
    faults: faults(fuchsia, root),
    faultsAfter: (fix?: string) => faults(folderWith({ "root.cml": withOffer(fix) }), "root.cml"),
  };
}

test.for<[string, Record<string, string>]>([
  [
    "examples/fidl/echo-realm/meta/echo_realm.cml",
    {
      "#meta/echo_server.cm": "../rust_next/server/meta/server.cml",
      "#meta/echo_client.cm": "../rust_next/client/meta/client.cml",
    },
  ],
  ["examples/components/routing/meta/echo_realm.cml", {}],
  ["examples/components/services/meta/services.cml", { "branch#meta/default.cm": "rust/meta/branch.cml" }],
  ["examples/components/lifecycle/rust/meta/manager.cml", { "lifecycle#meta/default.cm": "meta/lifecycle.cml" }],
])("%s passes the audit", ([root, urls], context) => {
  needsCorpus(context);
  expect(example(root, urls).faults).toEqual([]);
});

test("routing_failed lacks one offer, and passes with the fix pasted in", (context) => {
  needsCorpus(context);
  const { faults, faultsAfter } = example("examples/components/routing_failed/meta/echo_realm.cml", {
    "echo_server#meta/default.cm": "echo_server/meta/echo_server.cml",
    "echo_server_bad#meta/default.cm": "echo_server/meta/echo_server_bad.cml",
    "echo_client#meta/default.cm": "rust/meta/echo_client.cml",
  });
  expect(faults).toMatchObject([
    {
      moniker: "echo_client",
      name: "fidl.examples.routing.echo.Echo",
      brokenAt: ".",
      message: expect.stringContaining("Echo.oops"),
    },
  ]);
  expect(faultsAfter(faults[0]?.fix)).toEqual([]);
});

test("the fake-clock example lacks one offer, and passes with the fix pasted in", (context) => {
  needsCorpus(context);
  const url = (name: string) => `fuchsia-pkg://fuchsia.com/fake-clock-rust#meta/${name}.cm`;
  const { faults, faultsAfter } = example("src/lib/fake-clock/examples/rust/meta/test.cml", {
    [url("rust_integ_test_driver")]: "meta/test_driver.cml",
    [url("rust_example")]: "meta/example.cml",
    [url("fake_clock")]: "builtin:fake_clock",
  });
  expect(faults).toMatchObject([
    { moniker: "driver", fix: '{ protocol: "fuchsia.testing.FakeClock", from: "#fake_clock", to: "#driver" }' },
  ]);
  expect(faultsAfter(faults[0]?.fix)).toEqual([]);
});
