import { symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { openProject } from "../../runner/workspace/index.ts";
import { auditFolder, child, realmOf } from "../routing/realm.ts";
import { folderWith } from "../support/files.ts";

const CONFIG = "realm.config.json5";
const ROOT = "realm/meta/root.cml";

/** The manifest that the root's child `a` gets for `url`, or the failure. `manifests` are empty ones. */
function resolved(url: string, manifests: string[], others: Record<string, string> = {}) {
  const empty = Object.fromEntries(manifests.map((path) => [path, "{}"]));
  const folder = folderWith({ [CONFIG]: "{}", [ROOT]: "{}", ...empty, ...others });
  const resolution = openProject(join(folder, ROOT)).resolveUrl(url, {
    moniker: "a",
    parentManifest: join(folder, ROOT),
  });
  return resolution.ok ? relative(folder, resolution.manifest.path) : resolution;
}

test("a moniker in urls wins over the URL, which wins over any search", () => {
  const manifests = ["by-url.cml", "by-moniker.cml", "realm/meta/x.cml"];
  const withUrls = (urls: object) => resolved("#meta/x.cm", manifests, { [CONFIG]: JSON.stringify({ urls }) });
  expect(withUrls({ "/a": "by-moniker.cml", "#meta/x.cm": "by-url.cml" })).toBe("by-moniker.cml");
  expect(withUrls({ "/b": "by-moniker.cml", "#meta/x.cm": "by-url.cml" })).toBe("by-url.cml");
  expect(withUrls({})).toBe("realm/meta/x.cml");
});

test("a bundled component has two URLs, and a bundled realm can be a root", () => {
  for (const url of ["builtin:echo_server", "fuchsia-pkg://realm-runner/builtin#meta/echo_server.cm"]) {
    expect(resolved(url, ["realm/meta/echo_server.cml"])).toMatch(/manifests.echo_server\.cml$/);
  }
  const project = openProject("builtin:echo", { project: false });
  expect(project.loadRoot("builtin:echo").path).toMatch(/realms.echo\.cml$/);
  expect(() => project.loadRoot("builtin:ecko")).toThrow('did you mean "echo"?');
});

test("a mapping to nothing is a fault of the config, at its line", () => {
  for (const [target, says] of [
    ["absent.cml", "no manifest at"],
    ["builtin:absent", "the bundled ones are"],
  ]) {
    const { outcome, diagnostics } = resolved("#meta/x.cm", [], {
      [CONFIG]: `{ urls: {\n"#meta/x.cm": "${target}" } }`,
    });
    expect([outcome, diagnostics[0].line]).toEqual(["error", 2]);
    expect(diagnostics[0].message + diagnostics[0].help).toContain(says);
  }
});

test.for(["#meta/x.cm", "sub#meta/x.cm", "fuchsia-pkg://host/pkg/0?hash=ab#meta/x.cm", "fuchsia-boot:///#meta/x.cm"])(
  "%s finds the only x.cml, outside node_modules and dot folders",
  (url) => {
    expect(resolved(url, ["lib/deep/x.cml", "node_modules/p/x.cml", ".cache/x.cml"])).toBe("lib/deep/x.cml");
  },
);

test("two candidates are listed and never guessed between", () => {
  const { reason, diagnostics } = resolved("#meta/x.cm", ["one/x.cml", "two/x.cml"]);
  expect(reason).toBe("ambiguous");
  expect(diagnostics[0].message).toMatch(/one\/x\.cml, .*two\/x\.cml/);
  expect(diagnostics[0].help).toContain('urls: { "#meta/x.cm": "one/x.cml" }');
});

test("a package's name picks the manifest in the folder of that name, and never the parent's own", () => {
  expect(resolved("two#meta/default.cm", ["one/meta/default.cml", "two/meta/default.cml"])).toBe(
    "two/meta/default.cml",
  );
  expect(resolved("sub#meta/root.cm", []).reason).toBe("not-found");
});

test("a URL with no manifest gets the entry to write, with the likeliest file", () => {
  const { outcome, diagnostics } = resolved("server#meta/default.cm", ["s/meta/server.cml"]);
  expect(outcome).toBe("unresolved");
  expect(diagnostics[0].help).toContain('urls: { "server#meta/default.cm": "s/meta/server.cml" }');
});

test("a link that leads back up does not trap the search", () => {
  const folder = folderWith({ "root.cml": JSON.stringify({ children: [child("x")] }), "lib/x.cml": "{}" });
  symlinkSync(folder, join(folder, "lib/up"));
  expect(auditFolder(folder).routes).toEqual([]);
});

const GN = `
# fuchsia_component("old") { component_name = "x" manifest = "meta/old.cml" }
fuchsia_component("server_cmp") {
  if (is_debug) { deps = [ ":bin" ] }
  manifest = "meta/server.cml"  # "}"
  component_name = "x"
}
fuchsia_component("plain") { manifest = "//other/meta/server.cml" }
fuchsia_component("computed") { component_name = "x" manifest = "meta/$name.cml" }
fuchsia_package_with_single_component("sub") { component_name = "default" manifest = "meta/server.cml" }
fuchsia_package("pkg") { package_name = "far" deps = [ "//other:cmp" ] }
`;

test.for([
  ["#meta/x.cm", "realm/meta/server.cml"],
  ["#meta/plain.cm", "other/meta/server.cml"],
  ["sub#meta/default.cm", "realm/meta/server.cml"],
  ["far#meta/default.cm", "other/meta/server.cml"],
])("by BUILD.gn, %s is %s", ([url, manifest]) => {
  const builds = {
    "realm/BUILD.gn": GN,
    "other/BUILD.gn": `fuchsia_component("cmp") { component_name = "default" manifest = "meta/server.cml" }`,
  };
  expect(
    resolved(url, ["realm/meta/server.cml", "realm/meta/old.cml", "realm/meta/x.cml", "other/meta/server.cml"], builds),
  ).toBe(manifest);
});

test("another package's default component is not taken for a subpackage's", () => {
  expect(resolved("absent#meta/default.cm", ["realm/meta/server.cml"], { "realm/BUILD.gn": GN }).reason).toBe(
    "not-found",
  );
});

test("BUILD.bazel names a manifest directly or through its own target", () => {
  const build = `
load("@rules//:defs.bzl", "fuchsia_component")
fuchsia_component_manifest(name = "manifest", src = "meta/a.cml", includes = ["@sdk//pkg/syslog:client"])
fuchsia_component(name = "one", component_name = "first", manifest = ":manifest", deps = select({"x": []}))
fuchsia_component(name = 'two', component_name = 'second', manifest = 'meta/b.cml')`;
  const found = ["first", "second"].map((name) =>
    resolved(`#meta/${name}.cm`, ["lib/meta/a.cml", "lib/meta/b.cml"], { "lib/BUILD.bazel": build }),
  );
  expect(found).toEqual(["lib/meta/a.cml", "lib/meta/b.cml"]);
});

test("two build targets of one name are listed", () => {
  const build = `fuchsia_component("c") { component_name = "x" manifest = "a.cml" }`;
  expect(
    resolved("#meta/x.cm", ["realm/rust/a.cml", "realm/cpp/a.cml"], {
      "realm/rust/BUILD.gn": build,
      "realm/cpp/BUILD.gn": build,
    }).reason,
  ).toBe("ambiguous");
});

test("a child with no manifest leaves its routes unresolved, which fails only a closed audit", () => {
  const root = { children: [child("a")], use: [{ protocol: "P", from: "#a" }] };
  const [open, closed] = [false, true].map((closed) => realmOf({ root }, { closed }));
  expect(open?.routes).toMatchObject([
    { name: "P", outcome: "unresolved" },
    { moniker: "a", decl: "child", type: "resolver", outcome: "unresolved" },
  ]);
  expect([open?.ok, closed?.ok]).toEqual([true, false]);
});

test("a child with an invalid manifest is an error, with that manifest's diagnostics", () => {
  const { ok, routes } = realmOf({ root: { children: [child("a")] }, a: { uses: [] } });
  expect([ok, routes]).toMatchObject([
    false,
    [{ outcome: "error", brokenAt: "a", diagnostics: [{ file: expect.stringContaining("a.cml") }] }],
  ]);
});

test("a realm that contains itself is reported where the circle closes", () => {
  const direct = realmOf({ root: { children: [child("again", { url: "#meta/root.cm" }), child("root")] } });
  expect(direct.routes.map(({ moniker, outcome }) => `${moniker} ${outcome}`)).toEqual(["again error", "root error"]);
  const indirect = realmOf({
    root: { children: [child("a")] },
    a: { children: [child("b")] },
    b: { children: [child("a")] },
  });
  expect(indirect.routes).toMatchObject([
    { moniker: "a/b/a", brokenAt: "a/b", message: expect.stringContaining("contains itself") },
  ]);
});

test("a urls entry for a moniker can end a repetition", () => {
  const files = {
    "root.cml": JSON.stringify({ children: [child("root")] }),
    "leaf.cml": "{}",
    [CONFIG]: `{ urls: { "/root/root": "leaf.cml" } }`,
  };
  expect(auditFolder(folderWith(files))).toMatchObject({ ok: true, components: 3 });
});

test("a realm that doubles at each level is refused at the limit of instances", () => {
  const level = (next: number) => ({ children: ["l", "r"].map((name) => ({ name, url: `#meta/m${next}.cm` })) });
  const levels = Object.fromEntries(
    Array.from({ length: 60 }, (_, index) => [`m${index}`, index < 59 ? level(index + 1) : {}]),
  );
  expect(() => realmOf({ root: level(0), ...levels })).toThrow("limit of 100,000 instances");
});
