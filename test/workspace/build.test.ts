// The build files here are model-written, in the style of upstream's.
// biome-ignore-all lint/suspicious/noTemplateCurlyInString: GN expands strings with the same syntax
import { join, relative } from "node:path";
import fc from "fast-check";
import { launch } from "realm-runner/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { openProject, StaticTree } from "../../runner/workspace/index.ts";
import { realm } from "../support/command.ts";
import { type Files, messagesOf, program, projectOf, runs } from "../support/realm.ts";

const rootWith = (...urls: string[]) => ({ children: urls.map((url, index) => ({ name: `c${index}`, url })) });

function treeOf(files: Files, options = {}) {
  const folder = projectOf({ ".gn": "", "app/meta/root.cml": rootWith("#meta/x.cm"), ...files });
  const project = openProject(join(folder, "app/meta/root.cml"), options);
  return { folder, project, tree: new StaticTree(project, project.loadRoot(join(folder, "app/meta/root.cml"))) };
}

/** For each instance below the root: its file and rule, or else why it has none. */
function found(files: Files, options = {}) {
  const { folder, tree } = treeOf(files, options);
  return tree.instances.slice(1).map(({ manifest, foundBy, failure }) => {
    const [{ message = "", help = "" } = {}] = failure?.diagnostics ?? [];
    return manifest
      ? `${relative(folder, manifest.path)} ${foundBy}`
      : `${message}\n${help}`.replaceAll(`${folder}/`, "");
  });
}

/** Two components named `x`, and a file of that name beside the root. Only the build can tell which is meant. */
const CHOICES = {
  "app/meta/x.cml": {},
  "lib/right.cml": {},
  "lib/wrong.cml": {},
  "lib/BUILD.gn": `fuchsia_component("right") { component_name = "x" manifest = "right.cml" }
    fuchsia_component("wrong") { component_name = "x" manifest = "wrong.cml" }`,
};
const ROOT = 'fuchsia_component("root") { manifest = "meta/root.cml" }\n';
const gnPackage = (body: string, before = "") =>
  `${ROOT}${before}\nfuchsia_package("p") { deps = [":root"]\n ${body} }`;

describe("a relative URL is a component of its parent's GN package", () => {
  test.each([
    ["a label", gnPackage('deps += ["//lib:right"]')],
    ["a relative label with a toolchain", gnPackage('deps += ["../lib:right($default_toolchain)"]')],
    [
      "a variable",
      gnPackage("deps += more", 'dir = "//lib"\nmore = ["$dir:right", "${dir}:wrong"]\nmore -= ["//lib:wrong"]'),
    ],
    [
      "groups in a cycle",
      gnPackage('deps += [":a"]', 'group("a") { deps = [":b"] }\ngroup("b") { public_deps = [":a", "//lib:right"] }'),
    ],
    [
      "a condition",
      gnPackage(
        'if (is_host) { deps += ["//lib:wrong"] } else if (!defined(no) && 1 + 1 == 2) { deps += ["//lib:right"] }',
      ),
    ],
    ["a condition that is unknown", gnPackage('if (target_cpu == "x64") { deps += ["//lib:right"] }')],
    ["a loop over scopes", gnPackage('foreach(each, [{ name = "right" }]) { deps += ["//lib:${each.name}"] }')],
    ["path functions", gnPackage('deps += ["//lib:" + get_path_info("a/right.cc", "name")]')],
    ["a build argument's default", gnPackage('deps += ["//lib:$which"]', 'declare_args() { which = "right" }')],
    ["a library", gnPackage('deps += [":bin"]', 'executable("bin") { data_deps = ["//lib:right"] }')],
    [
      "not another package",
      gnPackage('deps += [":q", "//lib:right"]', 'fuchsia_package("q") { deps = ["//lib:wrong"] }'),
    ],
    ["an imported template", 'import("//rules/app.gni")\napp("p") { extra = ["//lib:right"] }'],
  ])("through %s", (_, build) => {
    const template = `template("app") {
      fuchsia_component(target_name + "_c") { manifest = "meta/root.cml" }
      fuchsia_package(target_name) { forward_variables_from(invoker, ["extra"]) deps = [":\${target_name}_c"] + extra } }`;
    expect(found({ ...CHOICES, "rules/app.gni": template, "app/BUILD.gn": build })).toEqual(["lib/right.cml package"]);
  });
});

describe("a relative URL is a component of its parent's Bazel package", () => {
  const root =
    'fuchsia_component_manifest(name = "m", src = "meta/root.cml")\nfuchsia_component(name = "root", manifest = ":m")\n';
  test.each([
    ["a label", 'fuchsia_package(name = "p", components = ["root", "//lib:right"])'],
    [
      "a variable and select",
      'MORE = select({"//c:a": ["//lib:right"], "//conditions:default": []})\nfuchsia_package(name = "p", components = [":root"] + MORE)',
    ],
    [
      "a comprehension",
      'fuchsia_package(name = "p", components = [":root"] + ["//lib:%s" % n for n in ("right", "wrong") if n != "wrong"])',
    ],
    [
      "an alias",
      `alias(name = 'a', actual = "//lib:{}".format("right"))\nfuchsia_package(name = "p", components = [":root", ":a"],)`,
    ],
    ["a macro", 'load("//rules:app.bzl", mine = "app")\nmine("p", tags = ["x"])'],
  ])("through %s", (_, build) => {
    const files = {
      ...CHOICES,
      "lib/BUILD": ["right", "wrong"]
        .map((name) => `fuchsia_component(name = "${name}", component_name = "x", manifest = "${name}.cml")`)
        .join("\n"),
      "rules/app.bzl": `"""Rules."""\ndef app(name, *, extra = None, **kwargs):\n    """Doc."""\n    all = [":root"]\n    for each in extra or ["right"]:\n        if each == "no": continue\n        all.append("//lib:" + each)\n    fuchsia_package(name = name, components = all, **kwargs)\n`,
      "app/BUILD.bazel": root + build,
    };
    expect(found(files)).toEqual(["lib/right.cml package"]);
  });
});

test("a child that its package lacks is not taken from nearby, and the message says what the package has", () => {
  expect(found({ ...CHOICES, "app/BUILD.gn": gnPackage("") })).toEqual([
    expect.stringMatching(/the package "p" \(app\/BUILD.gn:3:1\) has no x.cm; it has root.cm\n.*app\/meta\/x.cml/),
  ]);
});

test.each([
  ["a dependency that a script computes", 'deps += exec_script("x.py")', ""],
  ["a dependency that is not in the tree", 'deps += ["//vendor/x"]', ""],
  ["a generated manifest", 'deps += [":x"]', 'fuchsia_component("x") { manifest = "$target_gen_dir/x.cml" }'],
  ["a unit test's default manifest", 'deps += [":x"]', 'fuchsia_unittest_component("x") {}'],
])("%s is said to be unknown", (_, body, before) => {
  expect(found({ ...CHOICES, "app/BUILD.gn": gnPackage(body, before) })).toEqual([
    expect.stringContaining("unknown without running"),
  ]);
});

test("a root that two packages hold lists both, and the setting `package` chooses", () => {
  const build = `${gnPackage('deps += ["//lib:right"]')}\nfuchsia_package("q") { deps = [":root", "//lib:wrong"] }`;
  expect(found({ ...CHOICES, "app/BUILD.gn": build })).toEqual([expect.stringMatching(/"p".*"q".*\n.*--package p/)]);
  expect(found({ ...CHOICES, "app/BUILD.gn": build }, { package: "q" })).toEqual(["lib/wrong.cml package"]);
});

test("the package that holds a root may be anywhere in the tree", () => {
  const files = {
    ...CHOICES,
    "app/BUILD.gn": ROOT,
    "far/BUILD.gn": 'fuchsia_package("p") { deps = ["//app:root", "//lib:right"] }',
  };
  expect(found(files)).toEqual(["lib/right.cml package"]);
});

test("subpackages, renamed or not, follow cm_label, and a grandchild is in its own parent's package", () => {
  const files = {
    ...CHOICES,
    "app/meta/root.cml": rootWith(
      "a#meta/default.cm",
      "mine#meta/default.cm",
      "b#meta/default.cm",
      "fuchsia-pkg://h/b#meta/default.cm",
    ),
    "app/BUILD.gn": gnPackage(
      'subpackages = ["//sub:a"] renameable_subpackages = [{ name = "mine" package = "//sub:b" }]',
    ),
    "sub/BUILD.gn": `fuchsia_component_manifest("m") { component_name = "default" manifest = "sub.cml" }
      fuchsia_component("c") { cm_label = ":m" }
      fuchsia_package("a") { deps = [":c", "//lib:right"] }
      fuchsia_package_with_single_component("b") { cm_label = ":m" deps = ["//lib:wrong"] }`,
    "sub/sub.cml": rootWith("#meta/x.cm"),
  };
  expect(found(files)).toEqual([
    ...["sub/sub.cml subpackage", "lib/right.cml package", "sub/sub.cml subpackage", "lib/wrong.cml package"],
    expect.stringContaining('has no subpackage "b"; it has a, mine'),
    ...["sub/sub.cml package-name", "lib/wrong.cml package"],
  ]);
});

test("in a tree with a whole build, a package that it lacks is not guessed at", () => {
  const files = { "app/meta/root.cml": rootWith("fuchsia-pkg://h/gone#meta/x.cm"), "lib/x.cml": {} };
  expect(found(files)).toEqual(["lib/x.cml file-name"]);
  expect(found({ ...files, "BUILD.gn": "" })).toEqual([
    expect.stringMatching(/declares the package "gone".*\n.*lib\/x.cml/),
  ]);
});

test("the build allows a restricted feature, and its required offers are warnings", async () => {
  const manifest = { collections: [{ name: "c", durability: "transient", allow_long_names: true }] };
  const build = (fields: string) => `fuchsia_component("root") { manifest = "meta/root.cml" ${fields} }`;
  const codes = async (command: string, files: Files) => {
    const { code, stdout } = await realm([command, "app/meta/root.cml"], {
      cwd: projectOf({ ".gn": "", "app/meta/root.cml": manifest, ...files }),
    });
    return [code, ...(stdout.match(/(error|warning) [a-z-]+(?=:)/g) ?? [])];
  };
  const allowed = 'restricted_features = ["allow_long_names"]';
  expect(
    await Promise.all([
      codes("check", { "app/BUILD.gn": build("") }),
      codes("routes", { "app/BUILD.gn": build("") }),
      codes("check", { "app/BUILD.gn": build(allowed) }),
      codes("check", {
        "app/BUILD.gn": build(`${allowed} required_offers = { protocol = ["a.B"] } required_uses = ["a.C"]`),
      }),
      codes("routes", {
        "app/BUILD.gn": build(allowed),
        "tools/cmc/build/cml.gni": 'args = ["--must-offer-dictionary"]',
      }),
    ]),
  ).toEqual([
    [1, "error feature"],
    [0, "warning feature"],
    [0],
    [0, "warning must-use", "warning must-offer"],
    [0, "warning must-offer"],
  ]);
});

async function logOf(files: Files, options = {}) {
  const launched = await launch(join(projectOf({ ".gn": "", ...files }), "app/meta/root.cml"), options);
  onTestFinished(() => launched.destroy());
  await launched.idle();
  return messagesOf(launched);
}

const twoInstances = { children: ["a", "b"].map((name) => ({ name, url: "#meta/x.cm", startup: "eager" })) };

test.each([['values_source = "values.json5"'], ['values = { text = "built" big = 18446744073709551615 }']])(
  "config comes from the build's %s, then from the URL's settings, then from the moniker's",
  async (values) => {
    const files = {
      "app/meta/root.cml": twoInstances,
      "app/meta/x.cml": runs("x.ts", { config: { text: { type: "string", max_size: 9 }, big: { type: "uint64" } } }),
      "app/meta/x.ts": program("console.log(ctx.moniker, ctx.config.text, ctx.config.big);"),
      "app/values.json5": '{ text: "built", big: 18446744073709551615 }',
      "app/BUILD.gn": `fuchsia_component_manifest("m") { component_name = "x" manifest = "meta/x.cml" }
        fuchsia_structured_config_values("v") { cm_label = ":m" ${values} }`,
    };
    expect(await logOf(files)).toEqual(["a built 18446744073709551615n", "b built 18446744073709551615n"]);
    const config = { "#meta/x.cm": { text: "url", big: 1 }, "/b": { text: "moniker" } };
    expect(await logOf(files, { config })).toEqual(["a url 1n", "b moniker 1n"]);
  },
);

test("/pkg has the resources of the package and of the settings, and cannot be written", async () => {
  const body = `for (const name of ["one.txt", "two", "tree/sub/three", "own", "set/four"]) console.log(await ctx.files.readText("/pkg/data/" + name));
    console.log((await ctx.files.list("/pkg/data")).map(({ name }) => name).sort().join());
    await ctx.files.write("/pkg/data/one.txt", "").catch(({ message }) => console.log(message.split(":")[0]));`;
  const files = {
    "app/meta/root.cml": runs("root.ts"),
    "app/meta/root.ts": program(body),
    "app/data/own": "own",
    "realm.config.json5": { resources: { "/": { "data/set": "more" } } },
    "more/four": "4",
    ...{ "res/one.txt": "1", "res/2": "2", "res/top/sub/three": "3" },
    "res/BUILD.gn": `resource("a") { sources = ["one.txt", "generated.txt"] outputs = ["data/{{source_file_part}}"] }
      resource_group("b") { files = [{ source = "2" dest = "data/two" }] }
      resource_tree("c") { sources_root = "top" sources = ["sub/three"] dest_dir = "data/tree" }
      source_set("res") { deps = [":a", ":b"] }`,
    "app/BUILD.gn": gnPackage('deps += ["//res", "//res:c"]'),
  };
  expect(await logOf(files)).toEqual(["1", "2", "3", "own", "4", "one.txt,own,set,tree,two", "ACCESS_DENIED"]);
});

test("a FIDL file has the experimental flags of the library that lists it", () => {
  const build = 'fidl("a") { sources = ["a.fidl"] experimental_flags = ["one"] }\nfidl("b") { sources = ["b.fidl"] }';
  const { folder, project } = treeOf({ "lib/BUILD.gn": build });
  expect(["a", "b"].map((name) => project.build.experimentalFlagsOf(join(folder, `lib/${name}.fidl`)))).toEqual([
    ["one"],
    [],
  ]);
});

describe("a build file that cannot be read to its end", () => {
  const doubling = (start: string, step: string) => `a = ${start}\n${`a = ${step}\n`.repeat(80)}`;
  test.each([
    ["BUILD.gn", 'group("g") { deps = [ }', 'expected a value, but found "}"'],
    ["BUILD.gn", 'x = "open', "a string is not closed"],
    ["BUILD.gn", `x = ${"[".repeat(5000)}`, "nested more than 128"],
    ["BUILD.gn", `x = 1${" + 1".repeat(5000)}`, "nested more than 128"],
    ["BUILD.gn", `group("g") { ${doubling('["x"]', "a + a").replaceAll("\n", " ")} }`, "too much work"],
    ["BUILD.bazel", "def f(:", 'expected a name, but found ":"'],
    ["BUILD.bazel", `x = a${".b".repeat(5000)}`, "nested more than 128"],
  ])("keeps the targets before the fault in its %s, and warns with the line: %#", (file, fault, reason) => {
    const good =
      file === "BUILD.gn"
        ? gnPackage('deps += [":x"]', 'fuchsia_component("x") { manifest = "y.cml" }').replaceAll("\n", " ")
        : 'fuchsia_component(name = "x", manifest = "y.cml"); fuchsia_component(name = "r", manifest = "meta/root.cml"); fuchsia_package(name = "p", components = ["x", "r"])';
    const { tree } = treeOf({ "app/y.cml": {}, [`app/${file}`]: `${good}\n${fault}` });
    expect(tree.components()[1]).toMatchObject({ foundBy: "package" });
    expect(tree.audit()).toMatchObject({
      ok: true,
      warnings: [{ code: "build-file", line: 2, message: expect.stringContaining(reason) }],
    });
  });

  test.each([
    ["a string that doubles", doubling('"x"', '"$a$a"')],
    ["a list that holds itself twice", `${doubling("[]", "[a, a]")}b = a == a + []`],
    ["templates that call each other", 'template("a") { b("x") {} }\ntemplate("b") { a("x") {} }\na("x") {}'],
    ["a file that imports itself", 'import("BUILD.gn")'],
  ])("is not what %s makes", (_, text) => {
    expect(treeOf({ "app/BUILD.gn": text, "app/meta/x.cml": {} }).tree.audit()).toMatchObject({
      ok: true,
      warnings: [],
    });
  });

  test.each(["BUILD.gn", "BUILD.bazel"])("never stops an audit, whatever is in its %s", (file) => {
    const words =
      `( ) [ ] { } , . : ; = += -= + - % == ! && || \n \n\t if else elif for in foreach def return lambda not template import load
      select defined invoker target_name forward_variables_from fuchsia_package fuchsia_component group resource name deps manifest
      subpackages cm_label components * ** "x" ":x" "//app" "$a" "\${a.b}" "meta/root.cml" a 1 true None " ' # \\ é`.split(
        / +/,
      );
    const valid =
      file === "BUILD.gn"
        ? gnPackage('foreach(a, ["x"]) { deps += [":$a"] }')
        : 'def f(name, **k):\n  fuchsia_package(name = name, **k)\nf(name = "p", components = [a for a in ["x"]])';
    const edit = fc.tuple(fc.nat(valid.length), fc.nat(6), fc.array(fc.constantFrom(...words), { maxLength: 8 }));
    fc.assert(
      fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
        const text = edits.reduce(
          (all, [at, cut, put]) => `${all.slice(0, at)} ${put.join(" ")} ${all.slice(at + cut)}`,
          valid,
        );
        const { warnings } = treeOf({ [`app/${file}`]: text }).tree.audit();
        for (const { line } of warnings) expect(line).toBeLessThanOrEqual(text.split("\n").length);
      }),
      { seed: 17, numRuns: 300 * Number(process.env.FUZZ ?? 1) },
    );
  });
});
