// A `replaced` element must have a replacement, and a `removed` one must not.
import { groupBy } from "../../source/index.ts";
import { known, type Lifetime } from "./library.ts";
import { type Reporter, where } from "./reporter.ts";
import { type Entity, isEntityOf, type Snapshot } from "./snapshot.ts";
import type { Element, Member } from "./syntax/ast.ts";
import { versionName } from "./versions.ts";

type Ending = NonNullable<Lifetime["ending"]>;

/** A declaration or member on one side of a change of version. */
interface Item {
  readonly element: Element;
  /** Its own, or that of the `compose` that brings it in. */
  readonly lifetimes: readonly Lifetime[];
  /** What identifies a member on the wire, such as "the ordinal 2". */
  readonly identity?: string;
}

interface Index {
  readonly byName: ReadonlyMap<string, readonly Item[]>;
  readonly byIdentity: ReadonlyMap<string | undefined, readonly Item[]>;
}

/** `after` is the library's next snapshot after `before`. */
export function checkReplacements(before: Snapshot, after: Snapshot, report: Reporter): void {
  const [version = 0] = after.versions;
  const compare = (oldItems: readonly Item[], newItems: readonly Item[]): void => {
    let index: Index | undefined;
    for (const old of oldItems) {
      const ending = old.lifetimes.find(({ removed }) => removed === version)?.ending;
      if (!ending) continue;
      index ??= {
        byName: groupBy(newItems, ({ element }) => element.name),
        byIdentity: groupBy(newItems, ({ identity }) => identity),
      };
      checkEnding(old, ending, index, `${ending.how} at version ${versionName(version)}`, report);
    }
  };
  compare(declarationItems(before), declarationItems(after));
  for (const [name, old] of before.entities) {
    const current = after.entities.get(name);
    if (current?.declaration === old.declaration) compare(memberItems(old), memberItems(current));
  }
}

function checkEnding(
  { element, identity }: Item,
  ending: Ending,
  newItems: Index,
  ends: string,
  report: Reporter,
): void {
  const {
    how,
    renamed,
    attribute: { span },
  } = ending;
  const name = renamed ?? element.name;
  const sameName = newItems.byName.get(name)?.[0];
  const subject = `${element.name} is ${ends}`;
  if (how === "replaced") {
    if (!sameName) {
      report.error(
        renamed ? "fi-0215" : "fi-0206",
        span,
        `${subject}, but nothing called ${name} is added then`,
        "add its successor, or mark it removed",
      );
    } else if (sameName.identity !== identity) {
      report.error("fi-0217", span, `${subject} and has ${identity}, but its successor has ${sameName.identity}`);
    }
    return;
  }
  const replacement = identity && newItems.byIdentity.get(identity)?.[0];
  if (sameName && renamed) {
    report.error(
      "fi-0214",
      span,
      `${subject} and renamed to ${name}, a name that is taken at ${where(sameName.element.span)}`,
    );
  } else if (sameName) {
    report.error(
      "fi-0205",
      span,
      `${subject}, but has a successor at ${where(sameName.element.span)}`,
      "mark it replaced",
    );
  } else if (replacement) {
    const help = `if ${replacement.element.name} is its successor, write replaced and renamed="${replacement.element.name}"`;
    report.error("fi-0216", span, `${subject}, but ${replacement.element.name} then takes over ${identity}`, help);
  }
}

function declarationItems(snapshot: Snapshot): Item[] {
  return [...snapshot.entities.values()].map(({ declaration }) => ({
    element: declaration,
    lifetimes: [snapshot.lifetimeOf(declaration)],
  }));
}

function memberItems(entity: Entity): Item[] {
  const { snapshot, declaration } = entity;
  if (isEntityOf(entity, "protocol")) {
    return known(snapshot.methods, entity.declaration).map(({ method, owner, through }) => ({
      element: method,
      lifetimes: [...(through ? [snapshot.lifetimeOf(through)] : []), owner.snapshot.lifetimeOf(method)],
      identity: `the ordinal 0x${known(owner.snapshot.ordinals, method).toString(16)}`,
    }));
  }
  const members = "members" in declaration ? snapshot.members<Member>(declaration) : [];
  return members.map((member) => ({
    element: member,
    lifetimes: [snapshot.lifetimeOf(member)],
    identity: identityOf(snapshot, member),
  }));
}

function identityOf(snapshot: Snapshot, member: Member): string | undefined {
  if ("value" in member) return `the value ${known(snapshot.values, member.value)}`;
  if (member.kind === "struct member") return `the offset ${known(snapshot.fields, member).offset}`;
  return "ordinal" in member && member.ordinal > 0 ? `the ordinal ${member.ordinal}` : undefined;
}
