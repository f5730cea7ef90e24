import { existsSync } from "node:fs";
import { dirname, resolve, sep } from "node:path";
import { filesOf, loadImage } from "../../program/loader/index.ts";
import { attempt, findFiles, isFolder, readSource } from "../../source/index.ts";
import { CONFIG_FILE_NAME } from "../../workspace/find-config.ts";

const NAMED_FILE = /["'`]([^"'`\n]+\.(?:cml|[cm]?[jt]sx?))["'`]/g;
const IMPORT = /\b(from|import)\s*\(?\s*["'][^"']*["']/g;

/**
 * The files that could change a realm which `test` launches: the manifests and config files under `root`, each manifest
 * or program that those or the test name, and what the programs import. They are read as text, so that one with a
 * mistake is watched too. Paths have `/` separators, as Vite's do.
 */
export async function filesOfRealms(root: string, test: string): Promise<string[]> {
  const found = [".cml", CONFIG_FILE_NAME].flatMap((end) => attempt(() => findFiles([root], end)) ?? []);
  const texts = new Set([resolve(test), ...found]);
  const programs = new Set<string>();
  for (const path of texts) {
    for (const named of filesNamedIn(path, root)) (named.endsWith(".cml") ? texts : programs).add(named);
  }
  texts.delete(resolve(test));
  await Promise.allSettled([...programs].map(loadImage));
  const files = new Set([...texts, ...[...programs].flatMap(filesOf)]);
  return [...files].filter((path) => !isFolder(path)).map((path) => path.replaceAll(sep, "/"));
}

function filesNamedIn(path: string, root: string): string[] {
  const read = readSource(path);
  const names = read.ok ? [...read.source.text.replace(IMPORT, "").matchAll(NAMED_FILE)] : [];
  return names.flatMap(([, name = ""]) => [resolve(dirname(path), name), resolve(root, name)]).filter(existsSync);
}
