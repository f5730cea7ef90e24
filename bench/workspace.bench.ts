// One realm's audit inside a large tree, against the same audit with no other files.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { openProject, StaticTree } from "../runner/workspace/index.ts";
import { race, report } from "./support.ts";

const [FOLDERS, FILES_EACH, CHILDREN] = [10_000, 20, 10];
const ROOT = "src/app/meta/root.cml";

function write(top: string, files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(top, name)), { recursive: true });
    writeFileSync(join(top, name), text);
  }
}

/** Each component has a folder, with a binary that it depends on. */
function component(folder: string, name: string): Record<string, string> {
  return {
    [`${folder}/meta/${name}.cml`]:
      '{ include: ["syslog/client.shard.cml"], program: { runner: "elf", binary: "bin/app" } }',
    [`${folder}/BUILD.gn`]: `executable("bin") { sources = ["main.cc"] deps = ["//src/lib0/0:bin"] }
      fuchsia_component("${name}") { manifest = "meta/${name}.cml" deps = [":bin"] }`,
  };
}

function treeOf(otherFolders: number): string {
  const top = mkdtempSync(join(tmpdir(), "realm-bench-"));
  const names = Array.from({ length: CHILDREN }, (_, index) => `c${index}`);
  const deps = [":root", ...names.map((name) => `${name}:${name}`)];
  write(top, {
    ".gn": "",
    "BUILD.gn": 'group("default") { deps = ["//src/app"] }',
    "sdk/lib/syslog/client.shard.cml": "{}",
    [ROOT]: JSON.stringify({ children: names.map((name) => ({ name, url: `#meta/${name}.cm` })) }),
    "src/app/BUILD.gn": `fuchsia_component("root") { manifest = "meta/root.cml" }
      fuchsia_package("app") { deps = ${JSON.stringify(deps)} }`,
  });
  for (const name of names) write(top, component(`src/app/${name}`, name));
  // Their components have the same names as the realm's own.
  for (let index = 0; index < otherFolders; index++) {
    const folder = `src/lib${index % 100}/${index}`;
    const sources = Array.from({ length: FILES_EACH - 2 }, (_, file) => [`${folder}/${file}.cc`, ""]);
    write(top, { ...component(folder, `c${index % CHILDREN}`), ...Object.fromEntries(sources) });
  }
  return top;
}

function audit(top: string): void {
  const project = openProject(join(top, ROOT));
  const tree = new StaticTree(project, project.loadRoot(join(top, ROOT)));
  const found = tree.components().filter(({ foundBy }) => foundBy === "package");
  if (!tree.audit().ok || found.length !== CHILDREN) throw new Error("the realm was not resolved by its package");
}

const command = (top: string): void =>
  void execFileSync(process.execPath, [resolve("dist/realm.js"), "routes", ROOT], { cwd: top });

const [large, bare] = [treeOf(FOLDERS), treeOf(0)];
try {
  for (const [what, work] of Object.entries({ "the audit": audit, "realm routes": command })) {
    const times = await race({ large: () => work(large), bare: () => work(bare) }, 21);
    const detail = `${times.large.toFixed(1)} and ${times.bare.toFixed(1)} ms`;
    report(`${what} among 200,000 files / with no others`, times.large / times.bare, { atMost: 1.5 }, detail);
  }
} finally {
  for (const top of [large, bare]) rmSync(top, { recursive: true });
}
