import { didYouMean, type Location } from "../../source/index.ts";
import type { CmlCapability } from "../cml.ts";
import type { CapabilityKind, ChildRef, CollectionRef } from "../decl.ts";
import { quote } from "../json5/values.ts";
import type { CompileOptions } from "../options.ts";
import type { Document, Entry } from "../parse/document.ts";
import type { Report } from "../report.ts";

const MAX_DECLARATIONS = 500_000;
/** Each suggestion searches all the declared names, so a huge manifest gets suggestions for its first few errors only. */
const MAX_NAMES_SEARCHED = 1_000_000;

/** What lowering any one section needs to know of the others. */
export class Context {
  readonly report: Report;
  readonly options: CompileOptions;
  readonly document: Document;
  /** Children and collections. */
  readonly members = new Map<string, ChildRef | CollectionRef>();
  readonly capabilities = new Map<string, Entry<CmlCapability>>();
  readonly environments: ReadonlySet<string>;
  readonly #lostNames: ReadonlySet<string>;
  #declarations = 0;
  #namesSearched = 0;

  constructor(document: Document, options: CompileOptions, report: Report) {
    this.report = report;
    this.options = options;
    this.document = document;
    for (const { value } of document.children ?? []) this.members.set(value.name, { type: "child", name: value.name });
    for (const { value } of document.collections ?? []) {
      if (!this.members.has(value.name)) this.members.set(value.name, { type: "collection", name: value.name });
    }
    for (const entry of document.capabilities ?? []) {
      for (const { value } of entry.names) if (!this.capabilities.has(value)) this.capabilities.set(value, entry);
    }
    this.environments = new Set(document.environments?.map(({ name }) => name.value));
    this.#lostNames = new Set(document.gaps.names);
  }

  hasFeature(feature: string): boolean {
    return Boolean(this.options.features?.includes(feature) || this.options.build?.features.includes(feature));
  }

  needFeature(feature: string, what: string, location: Location): void {
    if (this.hasFeature(feature)) return;
    const help = `pass -f ${feature}, or list it under "features" in realm.config.json5, or in its build target's "restricted_features"`;
    this.report[this.options.warnsOfFeatures ? "warn" : "error"](
      location,
      "feature",
      `${what} needs the restricted feature ${feature}`,
      help,
    );
  }

  /** False if an earlier error dropped an entry of this section, so a missing name should not be reported. */
  isWhole(section: string): boolean {
    const { anything, sections } = this.document.gaps;
    return !anything && !sections.includes(section);
  }

  /** Reports a name that nothing declares, unless an earlier error may have hidden its declaration. */
  undeclared(name: string, location: Location, message: string, known: Iterable<string>, remedy: string): void {
    if (this.document.gaps.anything || this.#lostNames.has(name)) return;
    const suggestion = this.#namesSearched < MAX_NAMES_SEARCHED ? didYouMean(name, known) : undefined;
    this.#namesSearched += this.members.size + this.capabilities.size + this.environments.size;
    this.report.error(location, "undeclared", message, suggestion ?? remedy);
  }

  /** Whether `capabilities` has this name under this kind. Reports it if not. */
  needCapability(kind: CapabilityKind, name: string, location: Location): boolean {
    const declared = this.capabilities.get(name)?.kind;
    if (declared === kind) return true;
    const remedy = declared ? `it is declared as a ${declared}` : `add { ${kind}: ${quote(name)} } to "capabilities"`;
    this.undeclared(name, location, `this component declares no ${kind} ${quote(name)}`, this.#namesOf(kind), remedy);
    return false;
  }

  /** Counts declarations against the limit. Call it before expanding names, sources and targets. */
  reserve(declarations: number, location: Location): void {
    this.#declarations += declarations;
    if (this.#declarations <= MAX_DECLARATIONS) return;
    this.report.abandon(location, `this is over the limit of ${MAX_DECLARATIONS} offers and exposes in one manifest`);
  }

  /** Reports a length that is over the limit of a compiled manifest. */
  checkEncodable(what: string, length: number, limit: number, location: Location): void {
    if (length <= limit || this.options.encodingLimits === false) return;
    const message = `${what} has a length of ${length}, over the limit of ${limit} in a compiled manifest`;
    this.report.error(location, "too-long", message);
  }

  *#namesOf(kind: CapabilityKind): Iterable<string> {
    for (const [name, entry] of this.capabilities) if (entry.kind === kind) yield name;
  }
}
