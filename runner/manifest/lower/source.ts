// What `from` refers to, and which sources each kind of capability may have.
import type { CapabilityKind, Ref, Sourced } from "../decl.ts";
import { either, quote } from "../json5/values.ts";
import type { Written } from "../parse/document.ts";
import type { Context } from "./context.ts";

export type Source = Pick<Sourced, "source" | "sourceDictionary">;

/** `dictionary` stands for any path into one, such as `parent/diagnostics`. */
type SourceType = Ref["type"] | "dictionary";

/** `register` is for an environment's registrations and for the backing directory of storage. */
export type Verb = "use" | "offer" | "expose" | "register";

const USED: readonly SourceType[] = ["parent", "self", "framework", "child", "dictionary"];
const EXPOSED: readonly SourceType[] = ["self", "framework", "child", "dictionary"];
const REGISTERED: readonly SourceType[] = ["parent", "self", "child"];

const LEGAL_SOURCES: Readonly<Record<Verb, Partial<Record<CapabilityKind, readonly SourceType[]>>>> = {
  // `capability` is meant for storage's admin protocol, but cmc accepts it for other uses too.
  use: {
    protocol: [...USED, "capability", "debug"],
    service: [...USED, "collection"],
    directory: [...USED, "capability"],
    storage: ["parent"],
    runner: ["parent", "framework", "child", "dictionary", "capability"],
    event_stream: ["parent", "child"],
    dictionary: [...USED, "capability"],
    config: [...USED, "capability"],
  },
  offer: {
    protocol: [...USED, "capability", "void"],
    service: [...USED, "collection", "void"],
    directory: [...USED, "void"],
    storage: ["parent", "self", "void"],
    runner: USED,
    resolver: USED,
    event_stream: ["parent", "framework", "child", "void"],
    dictionary: [...USED, "void"],
    config: [...USED, "void"],
  },
  expose: {
    protocol: [...EXPOSED, "capability", "void"],
    service: [...EXPOSED, "collection", "void"],
    directory: [...EXPOSED, "void"],
    runner: EXPOSED,
    resolver: EXPOSED,
    dictionary: [...EXPOSED, "void"],
    config: [...EXPOSED, "void"],
  },
  register: { protocol: [...REGISTERED, "framework"], directory: REGISTERED, runner: REGISTERED, resolver: REGISTERED },
};

const SOURCE_NAMES: Readonly<Partial<Record<SourceType, string>>> = {
  child: "a child",
  collection: "a collection",
  capability: "a declared capability",
  dictionary: "a dictionary",
};

const PARTICIPLES = { use: "used", offer: "offered", expose: "exposed", register: "taken" } as const;

export interface SourceRequest {
  readonly verb: Verb;
  readonly kind: CapabilityKind;
  readonly from: Written<string>;
  /** The names that must be declared if the source is `self`. */
  readonly names: readonly Written<string>[];
}

/** Returns the source, or reports an error and returns undefined. */
export function lowerSource(request: SourceRequest, context: Context): Source | undefined {
  const { verb, kind, from, names } = request;
  const [root = "", ...sourceDictionary] = from.value.split("/");
  const [dictionary] = sourceDictionary;
  const source = root.startsWith("#") ? lookUp(request, context) : ({ type: root } as Ref);
  if (!source) {
    explainAbsence(request, context);
    return undefined;
  }
  if (!legalSources(request).includes(dictionary === undefined ? source.type : "dictionary")) {
    explainIllegal(request, context);
    return undefined;
  }
  if (source.type === "self") {
    if (dictionary !== undefined) context.needCapability("dictionary", dictionary, from.site);
    else for (const { value, site } of names) context.needCapability(kind, value, site);
  }
  if (source.type === "child" && dictionary === undefined && context.capabilities.has(source.name)) {
    // In these places cmc looks among the capabilities first.
    if (verb === "offer" || (verb === "expose" && kind === "protocol")) {
      const message = `${quote(root)} is both a child and a capability, and here it means the capability`;
      context.report.warn(from.site, "ambiguous-reference", message, "rename one of them");
      return { source: { type: "capability", name: source.name }, sourceDictionary };
    }
  }
  return { source, sourceDictionary };
}

/** Whether `from` is a `#name` that refers to nothing that could provide this kind of capability. */
export function isAbsent(request: SourceRequest, context: Context): boolean {
  return request.from.value.startsWith("#") && !lookUp(request, context);
}

function legalSources({ verb, kind }: SourceRequest): readonly SourceType[] {
  return LEGAL_SOURCES[verb][kind] ?? [];
}

function rootName({ from }: SourceRequest): string {
  return from.value.slice(1).split("/", 1).join();
}

function lookUp(request: SourceRequest, { members, capabilities }: Context): Ref | undefined {
  const name = rootName(request);
  const member = members.get(name);
  if (member?.type === "child") return member;
  if (request.from.value.includes("/")) return undefined;
  const legal = legalSources(request);
  if (member && legal.includes("collection")) return member;
  return capabilities.has(name) && legal.includes("capability") ? { type: "capability", name } : undefined;
}

function explainAbsence(request: SourceRequest, context: Context): void {
  const { kind, from } = request;
  const name = rootName(request);
  const other = context.members.has(name) ? "collection" : context.capabilities.get(name)?.kind;
  if (other === "dictionary") {
    const message = `${quote(`#${name}`)} is a dictionary of this component, not a child`;
    context.report.error(from.site, "invalid-source", message, `write "self/${from.value.slice(1)}"`);
  } else if (other && from.value.includes("/")) {
    const message = `${quote(from.value)} looks in a dictionary of a ${other}, and only a child can have one`;
    context.report.error(from.site, "invalid-source", message);
  } else if (other || kind === "storage") {
    explainIllegal(request, context);
  } else {
    const message = `there is no child ${quote(`#${name}`)} to take the ${kind} from`;
    context.undeclared(name, from.site, message, context.members.keys(), 'declare it in "children"');
  }
}

function explainIllegal(request: SourceRequest, { report }: Context): void {
  const { verb, kind, from, names } = request;
  const what = names[0] ? `${kind} ${quote(names[0].value)}` : `a ${kind}`;
  const legal = legalSources(request)
    .filter((type) => type !== "capability" || kind === "protocol")
    .map((type) => SOURCE_NAMES[type] ?? quote(type));
  const message = `${what} cannot be ${PARTICIPLES[verb]} from ${quote(from.value)}`;
  report.error(from.site, "invalid-source", message, `it can come from ${either(legal)}`);
}
