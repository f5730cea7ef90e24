import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { launch } from "realm-runner/testing";
import { afterEach, describe, expect, test, vi } from "vitest";
import { LAUNCHER_FLAGS, LAUNCHER_SOURCE } from "../../runner/program/elf/host/compile-launcher.ts";
import { openProject } from "../../runner/workspace/index.ts";
import { realm as command } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { needsTool } from "../support/host-tools.ts";
import { child, type Files, launchFiles, messagesOf, projectOf } from "../support/realm.ts";
import { built, native, needsNativePrograms, runCase, settings } from "./support.ts";

needsNativePrograms();
afterEach(() => void vi.unstubAllEnvs());

/** The log of `app`, which prints a line from its library if it starts. */
async function logOf(files: Files, options = {}, url = "#meta/app.cm") {
  const root = { "root.cml": { children: [child("app", { url })] }, "app.cml": native("print_and_exit") };
  const realm = await launchFiles({ ...root, ...files }, options);
  realm.expectCrash("app");
  await realm.start("app").catch(() => {});
  await realm.idle();
  return messagesOf(realm, "app");
}

const RAN = ["hello from a library", "no newline", "exited with code 3"];
const oneMessage = (...parts: string[]) => [expect.stringMatching(new RegExp(parts.join(".*"), "s"))];

/** A package manifest, whose files are the test program's unless `paths` says otherwise. */
function packageOf(name: string, paths: Record<string, string | undefined> = {}, more = {}) {
  const own = ["lib/ld.so.1", "lib/libgreeting.so"].map((path) => [path, join(built, path)]);
  const all = Object.entries({ "bin/cases": join(built, "cases"), ...Object.fromEntries(own), ...paths });
  const blobs = all.flatMap(([path, source_path]) => (source_path ? { path, source_path, merkle: "", size: 0 } : []));
  return { version: "1", package: { name, version: "0" }, blobs, ...more };
}

describe("packages", () => {
  test("a package manifest supplies the executable, its libraries and the rest of /pkg", async () => {
    const manifest = packageOf("app", { "data/text": "blobs/1" }, { blob_sources_relative: "file" });
    const realm = await launchFiles({
      "root.cml": native("files", { use: [{ storage: "data", path: "/data" }] }),
      "realm.config.json5": { packages: ["built/package_manifest.json"] },
      "built/package_manifest.json": manifest,
      "built/blobs/1": "from the build",
      "data/absent": "only in the source folder",
    });
    expect([(await realm.exited(".")).code, messagesOf(realm)]).toEqual([0, []]);
    expect(await (await realm.storage(".")).readText("copy")).toBe("from the build");
  });

  test("the one build folder's manifests are found, with paths from that folder, and so are subpackages", async () => {
    const subpackages = [{ name: "app", manifest_path: "obj/app/manifest.json" }];
    const files = {
      "out/x64/args.gn": "",
      "out/x64/obj/top/package_manifest.json": packageOf(
        "top",
        { "bin/cases": undefined, "data/x": "args.gn" },
        { subpackages },
      ),
      "out/x64/obj/app/manifest.json": packageOf("app"),
    };
    expect(await logOf({ ...files, "realm.config.json5": {} })).toEqual(RAN);
  });

  test("of several build folders, the one that fx is set to is used, and otherwise the candidates are listed", async () => {
    const files = {
      "realm.config.json5": {},
      "out/a/args.gn": "",
      "out/a/all_package_manifests.list": { version: "1", content: { manifests: ["obj/app.json"] } },
      "out/a/obj/app.json": packageOf("app"),
      "out/b/args.gn": "",
      "out/b/package_manifest.json": packageOf("app", { "bin/cases": "other" }),
    };
    expect(await logOf(files)).toEqual(
      oneMessage("is in several packages", "app.json", "package_manifest.json", '"packages"'),
    );
    expect(await logOf({ ...files, ".fx-build-dir": "out/a\n" })).toEqual(RAN);
  });

  test.each([
    ["its URL", "fuchsia-pkg://fuchsia.com/right#meta/app.cm", {}],
    ["the package that has its compiled manifest", "#meta/app.cm", { "meta/": "meta.far" }],
  ])("where two packages have a binary, %s chooses", async (_, url, paths) => {
    const config = { packages: ["wrong.json", "right.json"], urls: { [url]: "app.cml" } };
    const packages = {
      "wrong.json": packageOf("wrong", { "bin/cases": "other" }),
      "right.json": packageOf("right", paths),
    };
    expect(await logOf({ ...packages, "meta.far": "meta/app.cm", "realm.config.json5": config }, {}, url)).toEqual(RAN);
  });

  test("a library that the package lacks is taken from elsewhere, with a warning", async () => {
    const config = { packages: ["app.json"], libraryPaths: settings().libraryPaths };
    const log = await logOf({
      "app.json": packageOf("app", { "lib/libgreeting.so": undefined }),
      "realm.config.json5": config,
    });
    expect(log).toEqual([expect.stringContaining('libgreeting.so is not in the package "app", so on Fuchsia'), ...RAN]);
  });

  test.each([
    [{}, "does not exist: build the package"],
    [{ "app.json": "{" }, "is not a package manifest"],
    [{ "app.json": { blobs: 1 } }, "is not a package manifest"],
  ])("a package manifest of %j is refused", async (files, why) => {
    expect(await logOf({ ...files, "realm.config.json5": { packages: ["app.json"] } })).toEqual(
      oneMessage("app.json", why),
    );
  });
});

describe("realm stub", () => {
  const own = (name: string) => child(name, { url: `fuchsia-pkg://fuchsia.com/${name}#meta/${name}.cm` });
  const stub = (cwd: string, ...args: string[]) => command(["stub", ...args, "--json"], { cwd });

  test("--all leaves out the programs whose executables can run, and those still run", async () => {
    const program = (binary: string, runner = "elf") => native("print_and_exit", { program: { binary, runner } });
    const cwd = projectOf({
      "realm.config.json5": { programs: { "bin/named": { elf: join(built, "cases") } } },
      "out/args.gn": "",
      "out/package_manifest.json": packageOf("app", { "bin/arm": "arm", "bin/driver": join(built, "cases") }),
      "out/arm": readFileSync(join(built, "cases")).fill(183, 18, 19),
      "root.cml": { children: ["app", "named", "arm", "driver", "unbuilt"].map((name) => child(name)) },
      "app.cml": program("bin/cases"),
      "named.cml": program("bin/named"),
      "arm.cml": program("bin/arm"),
      "driver.cml": program("bin/driver", "driver"),
      "unbuilt.cml": program("bin/unbuilt"),
    });
    expect(JSON.parse((await stub(cwd, "root.cml", "--all")).stdout)).toMatchObject({
      stubs: [{ manifest: "arm.cml" }, { manifest: "driver.cml" }, { manifest: "unbuilt.cml" }],
      kept: [],
      built: ["app.cml", "named.cml"],
    });
    await using running = await launch(join(cwd, "root.cml"));
    await running.start("app");
    expect((await running.exited("app")).code).toBe(3);
  });

  test("--all keys a stand-in by its manifest if a built program has the same binary", async () => {
    const urls = Object.fromEntries(["app", "other"].map((name) => [own(name).url, `${name}.cml`]));
    const cwd = projectOf({
      "realm.config.json5": { packages: ["app.json", "third.json"], urls },
      "app.json": packageOf("app"),
      "third.json": packageOf("third", { "bin/cases": "different" }),
      "root.cml": { children: [own("app"), own("other")] },
      "app.cml": native("print_and_exit"),
      "other.cml": native("print_and_exit"),
    });
    const { stdout, stderr } = await stub(cwd, "root.cml", "--all");
    expect(JSON.parse(stdout)).toMatchObject({ stubs: [{ manifest: "other.cml" }], built: ["app.cml"] });
    expect(stderr).toMatch(/other gets a stand-in, since .* is in several packages/);
    expect(readFileSync(join(cwd, "realm.config.json5"), "utf8")).toContain('"./other.cml"');
  });

  test("a built program that is asked for by name gets its stand-in, with a warning", async () => {
    const files = { "app.json": packageOf("app"), "app.cml": native("print_and_exit") };
    const cwd = projectOf({ ...files, "realm.config.json5": { packages: ["app.json"] } });
    const { code, stderr } = await stub(cwd, "app.cml");
    expect([code, stderr]).toEqual([0, expect.stringContaining('runs in place of the built "bin/cases"')]);
  });
});

test("an SDK's linker and libraries are found by themselves", async () => {
  const sdk = folderWith({ "pkg/fdio/meta.json": "" });
  cpSync(join(built, "lib/ld.so.1"), join(sdk, "arch/x64/sysroot/dist/lib/ld.so.1"));
  cpSync(join(built, "lib/libgreeting.so"), join(sdk, "arch/x64/dist/libgreeting.so"));
  expect(await logOf({}, { programs: settings().programs, sdk })).toEqual(RAN);
});

describe("what cannot run gets one message, with the remedy", () => {
  const cases = () => readFileSync(join(built, "cases"));
  const changed = (at: number, ...bytes: number[]) => cases().fill(Buffer.from(bytes), at, at + bytes.length);

  test.each([
    ["a Linux executable", () => readFileSync("/bin/sh"), "is built for Linux, not Fuchsia: build it for"],
    ["an arm64 one", () => changed(18, 183), "is built for arm64, and only x86-64 runs here: build it for"],
    ["one at a fixed address", () => changed(16, 2), "is not a position-independent executable"],
    ["a truncated one", () => cases().subarray(0, 5000), "is cut short, at 5000 bytes of at least \\d+: build or copy"],
    ["an empty file", () => "", "is cut short, at 0 bytes"],
    ["a damaged one", () => changed(64 + 56 * 2 + 16, 0x01, 0x02, 0x03), "is a damaged ELF file"],
    ["a script", () => "#!/bin/sh\n", "is not an ELF file"],
    ["a library", () => readFileSync(join(built, "lib/libgreeting.so")), "is a library, not an executable"],
  ])("%s", async (_, contentOf, why) => {
    const programs = { "bin/cases": { elf: join(folderWith({ bad: contentOf() }), "bad") } };
    expect(await logOf({}, { ...settings(), programs })).toEqual(oneMessage(`bad ${why}`));
  });

  test("a file that has not been built", async () => {
    const log = await logOf({ "realm.config.json5": { programs: { "bin/cases": { elf: "out/x" } } } });
    expect(log).toEqual(oneMessage("realm.config.json5:\\d+", "out/x does not exist: build it"));
  });

  test("a missing linker or library", async () => {
    const { programs } = settings();
    expect(await logOf({}, { programs })).toEqual(oneMessage("cases needs ld.so.1", '"libraryPaths"', "FUCHSIA_SDK"));
    const libraryPaths = [join(built, "lib2021")];
    expect(await logOf({}, { programs, libraryPaths })).toEqual(
      oneMessage("needs libgreeting.so, which is not in", "lib2021"),
    );
  });

  test("a runner that is not simulated for executables", async () => {
    const log = await logOf({ "app.cml": native("", { program: { runner: "node" } }) }, settings());
    expect(log).toEqual(oneMessage('the "node" runner cannot run an executable'));
  });

  test("another host", async () => {
    using _ = vi.spyOn(process, "arch", "get").mockReturnValue("arm64");
    expect(await logOf({}, settings())).toEqual(
      oneMessage("only on x86-64 Linux, and this is arm64 linux", "stand-in"),
    );
  });

  test("no compiler", async () => {
    vi.stubEnv("XDG_CACHE_HOME", folderWith()).stubEnv("PATH", folderWith());
    expect(await logOf({}, settings())).toEqual(oneMessage("there is no cc, clang or gcc on the PATH: install"));
  });

  test("an entry that names both an executable and a module", () => {
    const folder = projectOf({ "realm.config.json5": { programs: { "bin/a": { elf: "a", module: "a.ts" } } } });
    expect(() => openProject(folder)).toThrow('takes no "module"');
  });
});

describe("the launcher", () => {
  test("it is compiled into a folder that only its user can write to, and never into another", async () => {
    const [cache, temporary] = [folderWith({ "realm-runner/theirs": "" }), folderWith()];
    chmodSync(join(cache, "realm-runner"), 0o777);
    vi.stubEnv("XDG_CACHE_HOME", cache).stubEnv("TMPDIR", temporary);
    expect((await runCase("regions")).code).toBe(0);
    const own = join(temporary, `realm-runner-cache-${process.getuid?.()}`);
    expect([readdirSync(join(cache, "realm-runner")), readdirSync(own), statSync(own).mode & 0o777]).toEqual([
      ["theirs"],
      [expect.stringMatching(/^launcher-\w+$/)],
      0o700,
    ]);
  });

  test.for(["cc", "clang"] as const)("%s compiles it with no warning", (name, context) => {
    const flags = [...LAUNCHER_FLAGS, "-Wall", "-Wextra", "-Wshadow", "-Werror", "-Wl,--fatal-warnings"];
    const args = [...flags, LAUNCHER_SOURCE, "-o", join(folderWith(), "launcher")];
    expect(() => execFileSync(needsTool(name, context), args)).not.toThrow();
  });

  test("on a host that has only clang, it runs threads, signals and clocks", async (context) => {
    const [tools, clang] = [folderWith(), needsTool("clang", context)];
    symlinkSync(clang, join(tools, "clang"));
    symlinkSync(execFileSync(clang, ["-print-prog-name=ld"], { encoding: "utf8" }).trim(), join(tools, "ld"));
    vi.stubEnv("XDG_CACHE_HOME", folderWith()).stubEnv("PATH", tools);
    for (const name of ["detached_threads", "suspend", "handle_own_fault"])
      expect(await runCase(name)).toEqual({ code: 0, log: [] });
    expect((await runCase("read_clocks_and_lock", {}, { time: "real" })).code).toBe(0);
  });
});
