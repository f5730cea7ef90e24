import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Realm } from "realm-runner/fidl/fuchsia.component";
import { LifecycleController, RealmQuery } from "realm-runner/fidl/fuchsia.sys2";
import type { LaunchOptions } from "realm-runner/testing";
import { expect, test } from "vitest";
import { actAs, mocked } from "../io/support.ts";
import { child, type Files, launchFiles, messagesOf, program, projectOf } from "../support/realm.ts";
import { fromFramework } from "./support.ts";

async function urlsIn(files: Files, options?: LaunchOptions) {
  const use = [fromFramework("sys2.RealmQuery", "sys2.LifecycleController", "component.Realm")];
  const root = { "root.cml": mocked({ children: [child("kid")], use }), "kid.cml": {} };
  const { ctx } = await actAs({ ...root, ...files }, options, ".");
  await ctx.connect(LifecycleController).resolveInstance({ moniker: "kid" });
  const get = async (moniker: string) => (await ctx.connect(RealmQuery).getInstance({ moniker })).instance;
  const { resolvedInfo } = await ctx.connect(Realm).getResolvedInfo();
  return [
    (await get(".")).url,
    resolvedInfo.package?.url,
    (await get("kid")).url,
    (await get("kid")).resolvedInfo?.resolvedUrl,
  ];
}

const packaged = (...names: string[]) => ({
  "BUILD.gn": `fuchsia_component("top") { manifest = "root.cml" } fuchsia_component("kid") { manifest = "kid.cml" }
    ${names.map((name) => `fuchsia_package("${name}") { deps = [ ":top", ":kid" ] }`).join("\n")}`,
});

test.each([
  ["is in one package of the build", packaged("shop"), undefined, "top"],
  ["is in several, of which one is chosen", packaged("shop", "other"), "shop", "top"],
  ["has no build, and a package is named", {}, "shop", "root"],
])("components know a root that %s by its fuchsia-pkg URL", async (_, files, name, component) => {
  const url = "fuchsia-pkg://fuchsia.com/shop";
  expect(await urlsIn(files, { package: name })).toEqual([
    `${url}#meta/${component}.cm`,
    url,
    "#meta/kid.cm",
    `${url}#meta/kid.cm`,
  ]);
});

test.each([[{}], [packaged("shop", "other")]])(
  "a root whose package is not known keeps its file's URL",
  async (files) => {
    expect((await urlsIn(files))[0]).toMatch(/^file:.*root\.cml$/);
  },
);

/** A Fuchsia archive, without the padding that a real one has. */
function archiveOf(files: Record<string, string>) {
  const numbers = (...all: number[]) => Buffer.from(BigUint64Array.from(all, BigInt).buffer);
  const [names, contents] = [Object.keys(files), Object.values(files)];
  const before = (all: string[], index: number) => all.slice(0, index).join("").length;
  const namesAt = 64 + 32 * names.length;
  const contentsAt = namesAt + names.join("").length;
  const entries = names.map(({ length }, index) =>
    numbers(
      before(names, index) + length * 2 ** 32,
      contentsAt + before(contents, index),
      contents[index]?.length ?? 0,
      0,
    ),
  );
  const index = [
    Buffer.from("DIR-----"),
    numbers(64, namesAt - 64),
    Buffer.from("DIRNAMES"),
    numbers(namesAt, contentsAt - namesAt),
  ];
  return Buffer.concat([
    Buffer.from("c8bf0b48adabc511", "hex"),
    numbers(48),
    ...index,
    ...entries,
    Buffer.from([...names, ...contents].join("")),
  ]);
}

const ARCHIVE = archiveOf({ "meta/a/b": "inner", "meta/package": "{}" });

test.each([
  [ARCHIVE, {}, "a,package inner"],
  [ARCHIVE, { "meta/added": "main.ts" }, "a,added,package inner"],
  [Buffer.from("something else"), {}, expect.stringMatching(/meta\.far: it is not an archive/)],
])(
  "a built package has its files, and its archive as meta, and gives the root its name",
  async (archive, resources, meta) => {
    const blobs = ["meta/", "bin/main", "data/x"].map((path) => ({
      path,
      source_path: path === "meta/" ? "meta.far" : "blob",
    }));
    const out = projectOf({ "package_manifest.json": { package: { name: "shop" }, blobs }, blob: "" });
    writeFileSync(join(out, "meta.far"), archive);
    const realm = await launchFiles({
      "root.cml": { program: { runner: "elf", binary: "bin/main" }, use: [fromFramework("sys2.RealmQuery")] },
      "realm.config.json5": {
        programs: { "bin/main": "main.ts" },
        packages: [join(out, "package_manifest.json")],
        resources: { "/": resources },
      },
      "main.ts": program(
        `const list = async (path) => (await ctx.files.list(path)).map(({ name }) => name).join();
      ctx.log.info((await ctx.connect(RealmQuery).getInstance({ moniker: "." })).instance.url);
      ctx.log.info(await list("/pkg"));
      ctx.log.info(await list("/pkg/meta").then(async (all) => all + " " + (await ctx.files.readText("/pkg/meta/a/b")), String));`,
        'import { RealmQuery } from "realm-runner/fidl/fuchsia.sys2";',
      ),
    });
    await realm.idle();
    expect(messagesOf(realm)).toEqual(["fuchsia-pkg://fuchsia.com/shop#meta/root.cm", "bin,data,meta", meta]);
  },
);
