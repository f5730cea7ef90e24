// As on Fuchsia, a fixture is a small hidden child of the realm that serves a directory.
import { type Files, type FileTree, MemoryDirectory } from "../../io/index.ts";
import type { Program } from "../../program/index.ts";
import { RealmBuilderError } from "../../program/realm-builder/error.ts";
import type { Draft } from "./draft.ts";
import { addRoute, endOf } from "./routes.ts";
import type { Fixture } from "./types.ts";

export function addReadOnlyDirectory(realm: Draft, name: string, { to, files = {}, path = `/${name}` }: Fixture): void {
  checkFiles(name, files);
  const from = addProvider(
    realm,
    `directory-${name}`,
    (ctx) => void ctx.serveDirectory(name, files, { writable: false }),
  );
  addRoute(realm, { capabilities: [{ directory: name, path, rights: ["r*"] }], from, to });
}

export function addStorage(realm: Draft, name: string, { to, files, path = `/${name}` }: Fixture): void {
  checkFiles(name, files);
  const backing = `${name}-backing`;
  // Each user has a directory of its own, so further calls can share one capability.
  if (!realm.document.capabilities?.some((each) => each.storage === name && each.backing_dir === backing)) {
    const provider = addProvider(realm, `storage-${name}`, (ctx) => void ctx.serveDirectory(backing));
    realm.add("capabilities", {
      storage: name,
      from: `#${provider.name}`,
      backing_dir: backing,
      storage_id: "static_instance_id_or_moniker",
    });
  }
  addRoute(realm, { capabilities: [{ storage: name, path }], from: "self", to });
  if (files) for (const ref of [to].flat()) endOf(realm, ref, "NO_SUCH_TARGET").child?.storedFiles.set(name, files);
}

/** Checks the paths now. Otherwise a bad one would crash the hidden child, when the directory is first opened. */
function checkFiles(name: string, files: FileTree | undefined): void {
  try {
    new MemoryDirectory(() => 0n, files);
  } catch (error) {
    throw new RealmBuilderError("CAPABILITY_INVALID", `the files of "${name}": ${(error as Error).message}`);
  }
}

function addProvider(realm: Draft, stem: string, program: Program): Draft {
  const taken = realm.names();
  let name = stem;
  for (let count = 2; taken.includes(name); count++) name = `${stem}-${count}`;
  const provider = realm.addChild({ name, url: `#meta/${name}.cm` }, undefined);
  provider.document = { program: { runner: "node" } };
  provider.program = program;
  return provider;
}

export async function writeTree(files: Files, tree: FileTree, folder = ""): Promise<void> {
  for (const [name, contents] of Object.entries(tree)) {
    const path = folder + name;
    const isFile = typeof contents === "string" || contents instanceof Uint8Array;
    const directory = isFile ? path.split("/").slice(0, -1).join("/") : path;
    if (directory !== "") await files.makeDirectory(directory);
    await (isFile ? files.write(path, contents) : writeTree(files, contents, `${path}/`));
  }
}
