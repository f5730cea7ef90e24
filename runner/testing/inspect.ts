import { type InspectData, toPlainData } from "../manager/diagnostics/inspect/hierarchy.ts";
import type { Selector } from "../manager/diagnostics/selectors.ts";
import type { ComponentInstance } from "../manager/index.ts";
import { type Realm, whyNoInspect } from "../realm/index.ts";
import { UserError } from "../source/index.ts";

export interface InspectOptions {
  /** Which tree to read, if the component has published several. Default: its only one, or else `root`. */
  readonly tree?: string;
}

/** Some or all of an Inspect tree cannot be read. */
export class InspectError extends Error {
  override readonly name = "InspectError";
  readonly errors: readonly string[];
  /** What could be read. */
  readonly data: InspectData;

  constructor(label: string, errors: readonly string[], data: InspectData) {
    super([`the Inspect data of ${label} cannot all be read:`, ...errors].join("\n  "));
    this.errors = errors;
    this.data = data;
  }
}

/** How many turns a realm that stays busy gets to finish what it is doing. */
const SETTLING_TURNS = 10_000;

/** @internal Throws `UserError` if there is no one tree to read. */
export async function inspectOf(
  realm: Realm,
  instance: ComponentInstance,
  { tree }: InspectOptions,
): Promise<InspectData> {
  await realm.kernel.scheduler.rest(SETTLING_TURNS);
  const { moniker, label } = instance;
  const names = realm.inspectTrees.all().flatMap((each) => (each.moniker === moniker ? [each.name] : []));
  const wanted = tree ?? (names.length === 1 ? names[0] : undefined) ?? "root";
  const { length } = names.filter((name) => name === wanted);
  if (names.length > 0 && length !== 1) {
    const all = names.map((name) => JSON.stringify(name)).join(", ");
    throw new UserError(`${label} has ${length} Inspect trees named "${wanted}"; choose with { tree } among ${all}`);
  }
  const segments = (moniker === "." ? ["<root>"] : moniker.split("/")).map((name) => [name]);
  const selector: Selector = {
    component: { segments, isRecursive: false },
    trees: [wanted],
    nodes: [["root"]],
    property: undefined,
  };
  const [snapshot] = await realm.readInspect([selector]);
  if (!snapshot) throw new UserError(whyNoInspect(realm, instance));
  const data = snapshot.root ? toPlainData(snapshot.root) : {};
  if (snapshot.errors.length > 0) throw new InspectError(label, snapshot.errors, data);
  return data;
}
