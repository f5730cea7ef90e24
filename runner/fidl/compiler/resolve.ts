// Finds what each name refers to.
import { didYouMean } from "../../source/index.ts";
import { SCHEMAS } from "./attribute-schemas.ts";
import { currentName, gapIn } from "./bundled.ts";
import type { Library } from "./library.ts";
import { PRIMITIVE_SIZES } from "./numbers.ts";
import type { Reporter } from "./reporter.ts";
import { type Entity, isEntityOf, type Snapshot, type Target } from "./snapshot.ts";
import type { Constant, Element, Reference, Resource, TypeConstructor, ValueLayout } from "./syntax/ast.ts";
import { RETIRED, RETIRED_TYPES } from "./syntax/retired.ts";
import { attributeOf, isAnonymous, typesOf, withParameters } from "./syntax/walk.ts";
import { versionName } from "./versions.ts";

/** The library that the built-ins are in. It needs no import. */
const BUILTIN_LIBRARY = "fidl";
const BUILTINS: ReadonlySet<string> = new Set([
  ...Object.keys(PRIMITIVE_SIZES),
  ...["byte", "string", "vector", "array", "box", "client_end", "server_end", "optional", "MAX", "NEXT", "HEAD"],
]);

/** The built-ins that fidlc has for describing system calls. */
const ZX_C_TYPES: ReadonlySet<string> = new Set([
  "usize64",
  "uintptr64",
  "uchar",
  "experimental_pointer",
  "string_array",
]);

export function resolveNames(snapshot: Snapshot, report: Reporter): void {
  for (const element of snapshot.elements()) {
    if (report.isFull) return;
    new Resolver(snapshot, element, report).resolveAll();
  }
}

/** Resolves the names that one element holds. */
class Resolver {
  readonly #snapshot: Snapshot;
  readonly #element: Element;
  readonly #report: Reporter;

  constructor(snapshot: Snapshot, element: Element, report: Reporter) {
    this.#snapshot = snapshot;
    this.#element = element;
    this.#report = report;
  }

  resolveAll(): void {
    const element = this.#element;
    for (const attribute of element.attributes) {
      if (!SCHEMAS.get(attribute.name)?.early) for (const { value } of attribute.arguments) this.#constant(value);
    }
    for (const type of typesOf(element).flatMap(withParameters)) this.#type(type);
    if ("value" in element) this.#constant(element.value);
    if ("defaultValue" in element && element.defaultValue) this.#constant(element.defaultValue);
    if (element.kind === "compose") this.#reference(element.protocol);
  }

  #type({ layout, constraints }: TypeConstructor): void {
    const target = layout.kind === "reference" ? this.#reference(layout) : {};
    if (!target) return;
    const subtypes = isEntityOf(target.entity, "resource") ? this.#subtypesOf(target.entity) : undefined;
    for (const constraint of constraints) this.#constant(constraint, subtypes);
  }

  /** The enum whose members a handle's constraints may name bare, as in `zx.Handle:VMO`. */
  #subtypesOf({ declaration, snapshot }: Entity<Resource>): Entity<ValueLayout> | undefined {
    const property = snapshot.members(declaration).find(({ name }) => name === "subtype");
    if (property?.type.layout.kind !== "reference") return undefined;
    const { entity } = new Resolver(snapshot, property, this.#report).#reference(property.type.layout) ?? {};
    return isEntityOf(entity, "enum") ? entity : undefined;
  }

  #constant(constant: Constant, subtypes?: Entity<ValueLayout>): void {
    if (constant.kind === "reference") this.#reference(constant, subtypes);
    if (constant.kind === "or") for (const operand of constant.operands) this.#constant(operand, subtypes);
  }

  #reference(reference: Reference, subtypes?: Entity<ValueLayout>): Target | undefined {
    // Stop early: an element can have any number of names, and each unknown one costs a search for a suggestion.
    if (this.#report.isFull) return undefined;
    if (this.#element.kind === "library") {
      return this.#report.error("fi-0181", reference.span, "an attribute of a library takes only literals");
    }
    const target = this.#lookUp(reference, subtypes);
    if (!target) return undefined;
    if (target.entity) this.#checkUse(reference, target.entity, target.member ?? target.entity.declaration);
    this.#snapshot.targets.set(reference, target);
    return target;
  }

  #lookUp(reference: Reference, subtypes?: Entity<ValueLayout>): Target | undefined {
    const { library } = this.#snapshot;
    const { parts, span } = reference;
    const [first = "", second] = parts;
    if (parts.length <= 2 && library.declarations.has(first)) return this.#inLibrary(library, first, second, reference);
    if (second === undefined) return BUILTINS.has(first) ? { builtin: first } : this.#bareSubtype(reference, subtypes);

    // `x.Y.Z` is Z in the library x.Y, or else the member Z of Y in the library x.
    for (const length of [parts.length - 1, parts.length - 2]) {
      const libraryName = parts.slice(0, length).join(".");
      const [name = "", member] = parts.slice(length);
      if (libraryName === BUILTIN_LIBRARY) {
        if (!BUILTINS.has(name)) return this.#report.error("fi-0052", span, `${name} is not a built-in`);
        return member ? this.#report.error("fi-0053", span, `${name} has no members to refer to`) : { builtin: name };
      }
      const imported = library.imports.get(span.source)?.get(libraryName);
      if (!imported) continue;
      imported.used = true;
      return this.#inLibrary(imported.library, name, member, reference);
    }
    return this.#unknownLibrary(reference);
  }

  #unknownLibrary({ parts, span }: Reference): undefined {
    const { library } = this.#snapshot;
    const prefix = parts
      .slice(
        0,
        Math.max(
          1,
          parts.findIndex((part) => /^[A-Z]/.test(part)),
        ),
      )
      .join(".");
    const imports = [...(library.imports.get(span.source)?.values() ?? [])];
    const alias = imports.find(({ using }) => using.name === prefix)?.using.alias;
    let help =
      didYouMean(prefix, library.declarations.keys()) ??
      `if ${prefix} is a library, add "using ${prefix};" to this file`;
    if (alias) help = `this file imports ${prefix} as ${alias}`;
    if (prefix === library.name) help = "within its own library, a name takes no prefix";
    const message = `${parts.join(".")} is neither in ${library.name} nor in a library that this file imports`;
    return this.#report.error(parts.length > 2 ? "fi-0051" : "fi-0052", span, message, help);
  }

  #bareSubtype({ parts: [name = ""], span }: Reference, subtypes?: Entity<ValueLayout>): Target | undefined {
    const member = subtypes?.snapshot.valueMember(subtypes.declaration, name);
    if (member) return { entity: subtypes, member };
    if (ZX_C_TYPES.has(name))
      return this.#report.error(
        "fi-0180",
        span,
        `${name} needs fidlc's flag zx_c_types, which realm-runner does not have`,
      );
    const { library } = this.#snapshot;
    const candidates = subtypes?.declaration.members.map((one) => one.name) ?? [
      ...library.declarations.keys(),
      ...BUILTINS,
    ];
    const isTypeFirst = BUILTINS.has(this.#element.name);
    const help = RETIRED_TYPES.get(name) ?? (isTypeFirst ? RETIRED.typeFirst : didYouMean(name, candidates));
    return this.#report.error("fi-0052", span, `${name} is not declared in ${library.name}`, help);
  }

  #inLibrary(
    library: Library,
    written: string,
    memberName: string | undefined,
    { span }: Reference,
  ): Target | undefined {
    const report = this.#report;
    const name = library.origin === "bundled" ? currentName(library.name, written) : written;
    if (!library.declarations.has(name))
      return report.error(
        "fi-0052",
        span,
        `${name} is not declared in ${library.name}`,
        helpFor(name, library, library.declarations.keys()),
      );
    const snapshot = library === this.#snapshot.library ? this.#snapshot : this.#snapshot.dependency(library);
    const entity = snapshot.entities.get(name);
    if (!entity) {
      const { versions } = library.platform === this.#snapshot.library.platform ? this.#snapshot : snapshot;
      const message = `${name} does not exist at version ${versions.map(versionName).join(", ")} of ${library.platform}`;
      return report.error(
        "fi-0220",
        span,
        message,
        `${this.#element.name} can use only what exists for as long as it does`,
      );
    }
    if (memberName === undefined) return { entity };
    if (!isEntityOf(entity, "enum", "bits")) {
      return report.error(
        "fi-0053",
        span,
        `only an enum or bits has members to refer to, not the ${entity.declaration.kind} ${name}`,
      );
    }
    const member = snapshot.valueMember(entity.declaration, memberName);
    if (member) return { entity, member };
    const names = entity.declaration.members.map((one) => one.name);
    const help = names.includes(memberName)
      ? `it does not exist at every version of ${this.#element.name}`
      : helpFor(memberName, library, names);
    return report.error("fi-0054", span, `${name} has no member ${memberName}`, help);
  }

  #checkUse({ span }: Reference, { declaration, snapshot }: Entity, used: Element): void {
    const element = this.#element;
    if (isAnonymous(declaration)) {
      const help = 'declare it with "type" to use it in a second place';
      this.#report.error("fi-0058", span, `${declaration.name} is the generated name of an inline layout`, help);
    }
    // A snapshot of several versions skips this check, since it has already run for each version alone.
    if (this.#snapshot.versions.length > 1 || !snapshot.isDeprecated(used)) return;
    if (this.#snapshot.isDeprecated(element) || attributeOf(element, "deprecated")) return;
    const { platform } = snapshot.library;
    const since = versionName(snapshot.lifetimeOf(used).deprecated);
    const message = `${used.name} is deprecated from version ${since} of ${platform}, but ${element.name} is not`;
    const code = platform === this.#snapshot.library.platform ? "fi-0055" : "fi-0056";
    this.#report.error(code, span, message, `deprecate ${element.name} too, or use something else`);
  }
}

/** A bundled library may lack a name that is right on Fuchsia, so a similar name is never the only advice. */
function helpFor(missing: string, library: Library, names: Iterable<string>): string | undefined {
  const similar = didYouMean(missing, names);
  return library.origin === "bundled" ? gapIn(library.name, similar) : similar;
}
