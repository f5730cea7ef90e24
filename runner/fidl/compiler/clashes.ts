// Names and modifiers that cannot both hold at one version.
import { groupBy } from "../../source/index.ts";
import type { Library, Lifetime } from "./library.ts";
import { canonicalName } from "./names.ts";
import { type Reporter, where } from "./reporter.ts";
import type { Element } from "./syntax/ast.ts";
import { OPENNESS, STRICTNESS } from "./syntax/parse-attributes.ts";
import { isAnonymous, membersOf, modifiersOf } from "./syntax/walk.ts";
import { versionName } from "./versions.ts";

interface VersionedElement {
  readonly element: Element;
  readonly lifetime: Lifetime;
}

export function checkClashes({ declarations, lifetimes }: Library, report: Reporter): void {
  function overlaps(
    scope: readonly Element[],
    keyOf: (element: Element) => unknown,
  ): [VersionedElement, VersionedElement][] {
    const dated = scope.flatMap((element) => {
      const lifetime = lifetimes.get(element);
      return lifetime ? [{ element, lifetime }] : [];
    });
    return [...groupBy(dated, ({ element }) => keyOf(element)).values()].flatMap(overlapping);
  }

  const all = [...declarations.values()].flat();
  for (const scope of [all, ...all.map(membersOf)]) {
    for (const [earlier, later] of overlaps(scope, ({ name }) => canonicalName(name))) {
      const { added, removed } = earlier.lifetime;
      const sameVersions = added === later.lifetime.added && removed === later.lifetime.removed;
      reportNameClash(
        later.element,
        earlier.element,
        report,
        sameVersions ? undefined : versionName(later.lifetime.added),
      );
    }
  }
  for (const element of lifetimes.keys()) {
    for (const [{ element: earlier }, { element: later }] of overlaps(modifiersOf(element), familyOf)) {
      if (earlier.name === later.name) report.error("fi-0032", later.span, `"${later.name}" is given twice`);
      else report.error("fi-0033", later.span, `"${later.name}" contradicts "${earlier.name}"`);
    }
  }
}

function familyOf({ name }: Element): unknown {
  return [STRICTNESS, OPENNESS].find((family) => family.some((word) => word === name)) ?? name;
}

/** Pairs each element with an earlier one that still exists when it is added. */
function overlapping(group: readonly VersionedElement[]): [VersionedElement, VersionedElement][] {
  const pairs: [VersionedElement, VersionedElement][] = [];
  let longest: VersionedElement | undefined;
  for (const next of group.toSorted((a, b) => a.lifetime.added - b.lifetime.added)) {
    if (longest && next.lifetime.added < longest.lifetime.removed) pairs.push([longest, next]);
    if (!longest || next.lifetime.removed > longest.lifetime.removed) longest = next;
  }
  return pairs;
}

/** `version` is one at which both exist, if they do not share all their versions. */
export function reportNameClash(element: Element, other: Element, report: Reporter, version?: string): void {
  const isSame = element.name === other.name;
  const code = version ? (isSame ? "fi-0036" : "fi-0037") : isSame ? "fi-0034" : "fi-0035";
  const relation = isSame ? "has the name of" : `is the same in snake_case as ${other.name},`;
  const message = `the ${element.kind} ${element.name} ${relation} the ${other.kind} at ${where(other.span)}`;
  const help =
    isAnonymous(element) || isAnonymous(other) ? 'name an inline layout with @generated_name("...")' : undefined;
  report.error(code, element.span, version ? `${message}, and both exist at version ${version}` : message, help);
}
