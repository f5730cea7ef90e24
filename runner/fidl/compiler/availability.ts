// Reads `@available`, and gives every element its lifetime.
import { argumentsOf, earlyString, earlyVersion } from "./attribute-schemas.ts";
import type { Lifetime } from "./library.ts";
import { isLibraryPart } from "./names.ts";
import type { Code, Reporter } from "./reporter.ts";
import type { Argument, Attribute, Element, File, LibraryLine, Span } from "./syntax/ast.ts";
import { attributeOf, childrenOf, isAnonymous } from "./syntax/walk.ts";
import { HEAD, UNVERSIONED, type Version, versionName } from "./versions.ts";

const NEVER = Number.POSITIVE_INFINITY;
const ALWAYS: Lifetime = { added: 0, deprecated: NEVER, removed: NEVER };

type Arguments = ReadonlyMap<string, Argument>;

export function lifetimesOf(
  line: LibraryLine,
  files: readonly File[],
  report: Reporter,
): { platform: string; lifetimes: Map<Element, Lifetime> } {
  const lifetimes = new Map<Element, Lifetime>();
  const libraryAttribute = attributeOf(line, "available");

  function visit(element: Element, parent: Lifetime): void {
    // `@available` is not allowed on an inline layout. A later phase reports that.
    const attribute = isAnonymous(element) ? undefined : attributeOf(element, "available");
    if (attribute && !libraryAttribute) {
      const help = `put @available(added=1) before "library ${line.name};"`;
      report.error("fi-0151", attribute.span, "@available is used in a library that does not have it", help);
    }
    const lifetime = attribute
      ? declared(element, attribute, libraryAttribute ? parent : ALWAYS, report)
      : inherited(parent);
    if (!lifetime) return;
    lifetimes.set(element, lifetime);
    const children = element === line ? files.flatMap(({ declarations }) => declarations) : childrenOf(element);
    for (const child of children) visit(child, lifetime);
  }

  visit(line, libraryAttribute ? ALWAYS : { ...ALWAYS, added: HEAD });
  return { platform: libraryAttribute ? platformOf(line, libraryAttribute, report) : UNVERSIONED, lifetimes };
}

function platformOf({ name }: LibraryLine, attribute: Attribute, report: Reporter): string {
  const argument = argumentsOf(attribute, report).get("platform");
  const platform = (argument && earlyString(argument, report)) ?? name.replace(/\..*/, "");
  const { span } = argument ?? attribute;
  if (!isLibraryPart(platform)) {
    report.error(
      "fi-0152",
      span,
      `${JSON.stringify(platform)} cannot name a platform`,
      "use lowercase letters and digits",
    );
  }
  if (platform === UNVERSIONED) report.error("fi-0208", span, `the platform name "${UNVERSIONED}" is reserved`);
  return platform;
}

function inherited(parent: Lifetime): Lifetime {
  return { added: parent.added, deprecated: parent.deprecated, removed: parent.removed, parent };
}

/** Returns undefined if the attribute is invalid, so that its children do not report follow-on errors. */
function declared(element: Element, attribute: Attribute, parent: Lifetime, report: Reporter): Lifetime | undefined {
  const given = argumentsOf(attribute, report);
  const read = <T>(name: string, parse: (argument: Argument, report: Reporter) => T): T | undefined => {
    const argument = given.get(name);
    return argument && parse(argument, report);
  };
  const how = given.has("replaced") ? "replaced" : "removed";
  const [added, deprecated, removed] = ["added", "deprecated", how].map((name) => read(name, earlyVersion));
  const renamed = read("renamed", earlyString);
  read("note", earlyString);

  const faults = combinationFaults(element, attribute, given, renamed);
  for (const [code, span, message] of faults) report.error(code, span, message);
  if (faults.length > 0) return undefined;

  const firstDeprecated = deprecated ?? added ?? 0;
  if ((added ?? 0) > firstDeprecated || firstDeprecated >= (removed ?? NEVER)) {
    return report.error("fi-0154", attribute.span, `the versions must be in the order added <= deprecated < ${how}`);
  }
  const outside = (name: string, version: Version | undefined): boolean => {
    const conflict = version !== undefined && conflictWithParent(name, version, parent);
    if (conflict)
      report.error("fi-0155", (given.get(name) ?? attribute).span, `${name}=${versionName(version)} ${conflict}`);
    return Boolean(conflict);
  };
  if ([outside("added", added), outside("deprecated", deprecated), outside(how, removed)].includes(true))
    return undefined;

  return {
    added: added ?? parent.added,
    deprecated: deprecated ?? parent.deprecated,
    removed: removed ?? parent.removed,
    ending: removed === undefined ? undefined : { how, renamed, attribute },
    parent,
  };
}

/** The rules on which arguments may go together, and where. */
function combinationFaults(
  element: Element,
  attribute: Attribute,
  given: Arguments,
  renamed?: string,
): [Code, Span, string][] {
  const faults: [Code, Span, string][] = [];
  const refuse = (when: boolean, code: Code, argument: string, message: string): void => {
    if (when) faults.push([code, (given.get(argument) ?? attribute).span, message]);
  };
  const isLibrary = element.kind === "library";
  const ends = given.has("removed") || given.has("replaced");
  const isMember = /member|method|property/.test(element.kind);

  refuse(!isLibrary && attribute.arguments.length === 0, "fi-0147", "", "@available needs at least one argument");
  refuse(
    given.has("note") && !ends && !given.has("deprecated"),
    "fi-0148",
    "note",
    "a note needs deprecated, removed or replaced",
  );
  refuse(!isLibrary && given.has("platform"), "fi-0149", "platform", "only the library line can name a platform");
  refuse(isLibrary && !given.has("added"), "fi-0150", "", "a library's @available needs added");
  refuse(isLibrary && given.has("replaced"), "fi-0204", "replaced", "a library can be removed, but not replaced");
  refuse(
    given.has("removed") && given.has("replaced"),
    "fi-0203",
    "replaced",
    "an element is removed or replaced, not both",
  );
  refuse(
    given.has("renamed") && !isMember,
    "fi-0211",
    "renamed",
    `only a member can be renamed, not this ${element.kind}`,
  );
  refuse(given.has("renamed") && !ends, "fi-0212", "renamed", "renamed needs removed or replaced");
  refuse(renamed === element.name, "fi-0213", "renamed", `${element.name} is renamed to the name that it has`);
  for (const name of element.kind === "modifier" ? given.keys() : []) {
    refuse(
      name !== "added" && name !== "removed",
      "fi-0218",
      name,
      `a modifier takes only added and removed, not ${name}`,
    );
  }
  return faults;
}

function conflictWithParent(name: string, version: Version, parent: Lifetime): string | undefined {
  const isEnd = name === "removed" || name === "replaced";
  if (isEnd ? version <= parent.added : version < parent.added) {
    return `is too early: what holds it is added at ${versionName(parent.added)}`;
  }
  // An element may be removed together with its parent, but not replaced: the replacement would have no parent.
  if (name === "removed" ? version > parent.removed : version >= parent.removed) {
    return `is too late: what holds it ends at ${versionName(parent.removed)}`;
  }
  const parentDeprecated = Math.max(parent.deprecated, parent.added);
  if (name === "deprecated" && version > parentDeprecated) {
    return `is too late: what holds it is deprecated at ${versionName(parentDeprecated)}`;
  }
  return undefined;
}
