// The phases that one library goes through. As in fidlc, the first phase with an error is the last to run.
import { groupBy } from "../../source/index.ts";
import { lifetimesOf } from "./availability.ts";
import { checkDeclarations } from "./check/index.ts";
import { checkClashes } from "./clashes.ts";
import { declarationsOf } from "./declare.ts";
import { checkAgainstImports, checkImportsAreUsed, type FindLibrary, importsOf } from "./imports.ts";
import { known, type Library, type Origin } from "./library.ts";
import { checkReplacements } from "./replacements.ts";
import type { Reporter } from "./reporter.ts";
import { resolveNames } from "./resolve.ts";
import { computeShapes } from "./shapes.ts";
import { Snapshot } from "./snapshot.ts";
import type { File } from "./syntax/ast.ts";
import { verifyAttributes, verifyResourceness, verifyTransports } from "./verify.ts";
import { ascending, HEAD, type Selection, UNVERSIONED, type Version } from "./versions.ts";

/** Each element is checked at each version, so this bounds the work. */
const MAX_ELEMENT_VERSIONS = 500_000;

/** A library that has passed every phase at every version. */
export interface Compiled {
  readonly library: Library;
  /** A snapshot for each version at which anything changes, in order. Each holds until the next. */
  readonly timeline: ReadonlyMap<Version, Snapshot>;
  readonly selected: Snapshot;
}

export interface CompileContext {
  readonly find: FindLibrary;
  readonly compiled: ReadonlyMap<string, Compiled>;
  readonly origin: Origin;
  readonly experiments: ReadonlySet<string>;
  readonly selection: Selection;
  readonly report: Reporter;
  readonly onSnapshot?: ((snapshot: Snapshot) => void) | undefined;
}

export function compileLibrary(files: readonly [File, ...File[]], surroundings: CompileContext): Compiled | undefined {
  const { report } = surroundings;
  const library = gather(files, surroundings);
  if (!library) return undefined;

  const compiled = snapshotsOf(library, surroundings);
  if (!compiled) return undefined;
  const timeline = [...compiled.timeline.values()];
  const all = new Set([...timeline, compiled.selected]);
  for (const snapshot of all) surroundings.onSnapshot?.(snapshot);
  const onEach = (phase: (snapshot: Snapshot, report: Reporter) => void) => () => {
    for (const snapshot of all) phase(snapshot, report);
  };
  const phases = [
    onEach(resolveNames),
    onEach(checkDeclarations),
    onEach(computeShapes),
    () => {
      for (const [index, after] of timeline.slice(1).entries())
        checkReplacements(timeline[index] ?? after, after, report);
    },
    onEach(verifyResourceness),
    onEach(verifyTransports),
    onEach(verifyAttributes),
    () => checkImportsAreUsed(library, report),
  ];
  for (const phase of phases) {
    phase();
    if (report.failed) return undefined;
  }
  return compiled;
}

function gather(files: readonly [File, ...File[]], context: CompileContext): Library | undefined {
  const { find, origin, experiments, report } = context;
  const imports = new Map(files.map((file) => [file.source, importsOf(file, find, report)]));
  const all = files.flatMap((file) => declarationsOf(file, report));
  for (const declaration of all) checkAgainstImports(declaration, known(imports, declaration.span.source), report);
  if (report.failed) return undefined;

  const line = { ...files[0].library, attributes: files.flatMap((file) => file.library.attributes) };
  const declarations = groupBy(all, ({ name }) => name);
  const { name } = line;
  const library = {
    line,
    name,
    origin,
    experiments,
    imports,
    declarations,
    composedMethods: 0,
    ...lifetimesOf(line, files, report),
  };
  checkClashes(library, report);
  return report.failed ? undefined : library;
}

/** A library is checked at every version of its own platform, against the selected version of any other. */
function snapshotsOf(library: Library, { compiled, selection, report }: CompileContext): Compiled | undefined {
  const { platform, lifetimes, imports } = library;
  const compiledOf = ({ name }: Library): Compiled => known(compiled, name);
  const peers = [...imports.values()]
    .flatMap((ofFile) => [...ofFile.values()])
    .filter((one) => one.library.platform === platform);
  const changes = ascending([
    platform === UNVERSIONED ? HEAD : 1,
    ...[...lifetimes.values()].flatMap(({ added, deprecated, removed }) => [added, deprecated, removed]),
    ...peers.flatMap((peer) => [...compiledOf(peer.library).timeline.keys()]),
  ]).filter(Number.isFinite);
  if (changes.length * lifetimes.size > MAX_ELEMENT_VERSIONS) {
    const size = `${lifetimes.size} elements at ${changes.length} versions`;
    return report.error(
      "limit",
      library.line.span,
      `${library.name} has ${size}, over the limit of ${MAX_ELEMENT_VERSIONS} in all`,
    );
  }

  const snapshotFor = (version: Version): Snapshot =>
    new Snapshot(library, [version], (other) =>
      other.platform === platform ? snapshotAt(compiledOf(other).timeline, version) : compiledOf(other).selected,
    );
  const timeline = new Map(changes.map((version) => [version, snapshotFor(version)]));
  const versions = selection.get(platform) ?? [HEAD];
  const selected =
    versions.length === 1
      ? snapshotAt(timeline, Math.max(...versions))
      : new Snapshot(library, versions, (other) => compiledOf(other).selected);
  return { library, timeline, selected };
}

function snapshotAt(timeline: ReadonlyMap<Version, Snapshot>, version: Version): Snapshot {
  return known(timeline, [...timeline.keys()].findLast((start) => start <= version) ?? version);
}
