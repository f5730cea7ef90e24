// Finding test components, and the realm that each asks for.
import { resolve } from "node:path";
import { SEVERITIES, type Severity } from "../../manager/index.ts";
import { type ComponentDecl, findManifests, isShard } from "../../manifest/index.ts";
import type { PresetName } from "../../manifest/options.ts";
import { SUITE_PROTOCOL } from "../../program/index.ts";
import { displayPath, errorAt, isFolder, sourceOf, startOf, UserError } from "../../source/index.ts";
import { type Manifest, type Project, presetFor } from "../../workspace/index.ts";

export interface OpenedSuite {
  readonly project: Project;
  readonly root: Manifest;
}

/** The project of a manifest, with `preset` above its root if one is given. */
export type ProjectOf = (manifest: string, preset?: PresetName) => Project;

/** A flag or a setting may name the preset. Otherwise the manifest's facets do. Throws `UserError`. */
export function openSuite(manifest: string, projectOf: ProjectOf): OpenedSuite {
  const given = projectOf(manifest);
  const root = given.loadRoot(manifest);
  if (!exposesSuite(root.decl)) {
    const message = `this is not a test component: it does not expose the protocol "${SUITE_PROTOCOL}"`;
    const help = 'a test runner\'s shard does that: include: ["sys/testing/elf_test_runner.shard.cml"]';
    throw new UserError([errorAt(startOf(root.path), "not-a-test", message, help)]);
  }
  if (given.aboveRoot(root).preset) return { project: given, root };
  const preset = presetFor(root.decl);
  if (!preset) {
    const message = `the realm of "${root.decl.facets["fuchsia.test.type"]}" tests is not simulated`;
    const help = 'choose the nearest with --preset, and add what else that realm offers under "parent" in the config';
    throw new UserError([errorAt(startOf(root.path), "test-type", message, help)]);
  }
  const project = projectOf(manifest, preset);
  return { project, root: project.loadRoot(manifest) };
}

/** How severe a record all of a test's packages allow. Never below `warn`, at which the manager itself writes to the log. */
export function severityAllowedBy({ project, root }: OpenedSuite): Severity {
  const packages = project.packagesOf({ moniker: ".", url: root.url }, root.path);
  const least = Math.min(...packages.map(({ maxLogSeverity }) => SEVERITIES.indexOf(maxLogSeverity as Severity)));
  return (least > SEVERITIES.indexOf("warn") && SEVERITIES[least]) || "warn";
}

/** Keeps the files, and expands each folder to its test components. Throws `UserError` for a folder that has none. */
export function findSuites(paths: readonly string[], projectOf: ProjectOf): string[] {
  const found = paths.flatMap((path) => {
    if (!isFolder(path)) return [path];
    const suites = findManifests([path]).filter((file) => !isShard(file) && isTest(file, projectOf(file)));
    if (suites.length > 0) return suites;
    throw new UserError(`no manifest under ${displayPath(resolve(path))} exposes "${SUITE_PROTOCOL}"`);
  });
  return [...new Set(found.map((path) => resolve(path)))];
}

/** A manifest with a mistake counts if it looks like a test, so that the mistake fails the run. */
function isTest(file: string, project: Project): boolean {
  const loaded = project.load(file);
  if (loaded.ok) return exposesSuite(loaded.manifest.decl);
  return /fuchsia\.test\.Suite|sys\/test_runners\/|sys\/testing\//.test(sourceOf(file)?.text ?? "");
}

function exposesSuite({ exposes }: ComponentDecl): boolean {
  return exposes.some(({ targetName }) => targetName === SUITE_PROTOCOL);
}
