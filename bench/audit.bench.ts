// The audit of a realm, from reading the files to the last row, against reading and parsing them alone, and against
// the audit of a realm with a tenth of the components.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import JSON5 from "json5";
import { openProject, StaticTree } from "../runner/workspace/index.ts";
import { generateRealm, manifestText } from "../test/support/generated-realm.ts";
import { race, report, reportGrowth, timeOf } from "./support.ts";

type Files = Record<string, string>;

const program = { runner: "elf", binary: "bin/app" };

/** One parent, whose children each use a protocol of the one before. Every second offer may be left out. */
function flat(size: number, isBroken: boolean): Files {
  const names = Array.from({ length: size }, (_, index) => `c${index}`);
  const offer = names
    .slice(1)
    .map((name, index) => ({ protocol: `p.c${index}`, from: `#c${index}`, to: `#${name}`, dependency: "weak" }));
  const children = names.map((name) => ({ name, url: `#meta/${name}.cm` }));
  const files: Files = {
    "root.cml": manifestText({ children, offer: offer.filter((_, index) => !isBroken || index % 2 === 0) }),
  };
  for (const [index, name] of names.entries()) {
    const [protocol, use] = [`p.${name}`, index === 0 ? [] : [{ protocol: `p.c${index - 1}` }]];
    files[`${name}.cml`] = manifestText({
      program,
      use,
      capabilities: [{ protocol }],
      expose: [{ protocol, from: "self" }],
    });
  }
  return files;
}

/** Generated realms of 100 components each under one root, so that routes keep their length as the realm grows. */
function nested(size: number): Files {
  const files: Files = {};
  const children = Array.from({ length: size / 100 }, (_, seed) => {
    for (const [file, text] of Object.entries(generateRealm(seed, { components: 100, routes: 100 }).files())) {
      files[`r${seed}_${file}`] = text.replaceAll("#meta/", `#meta/r${seed}_`);
    }
    return { name: `r${seed}`, url: `#meta/r${seed}_root.cm` };
  });
  return { ...files, "root.cml": manifestText({ children }) };
}

const SHAPES: Record<string, (size: number) => Files> = {
  nested,
  flat: (size) => flat(size, false),
  "flat and half broken": (size) => flat(size, true),
};

function audit(folder: string): unknown {
  const project = openProject(folder, { project: false });
  const tree = new StaticTree(project, project.loadRoot(join(folder, "root.cml")));
  const { routes } = tree.audit();
  if (routes.some(({ decl }) => decl === "child")) throw new Error("a manifest of the benchmark did not load");
  return { tree, routes };
}

const parseAll = (paths: string[]): unknown => paths.map((path) => JSON5.parse(readFileSync(path, "utf8")));

for (const [shape, filesOf] of Object.entries(SHAPES)) {
  const folders: string[] = [];
  const folderOf = (size: number): string => {
    const folder = mkdtempSync(join(tmpdir(), "realm-bench-"));
    folders.push(folder);
    for (const [name, text] of Object.entries(filesOf(size))) writeFileSync(join(folder, name), text);
    return folder;
  };
  try {
    const [small, large] = [folderOf(500), folderOf(5000)];
    const paths = readdirSync(large).map((name) => join(large, name));
    const { ours, peer } = await race({
      ours: () => timeOf(() => audit(large)),
      peer: () => timeOf(() => parseAll(paths)),
    });
    const detail = `${ours.toFixed(0)} ms against ${peer.toFixed(0)} ms`;
    report(`audit of 5,000 components / reading and JSON5.parse, ${shape}`, ours / peer, { atMost: 4 }, detail);
    await reportGrowth(
      `audit of 5,000 components / of 500, ${shape}`,
      () => audit(small),
      () => audit(large),
    );
  } finally {
    for (const folder of folders) rmSync(folder, { recursive: true });
  }
}
