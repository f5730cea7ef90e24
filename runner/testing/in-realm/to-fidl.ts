// What a test writes as in CML, as `fuchsia.component.test` takes it. The server checks it.
import * as fidl from "../../../generated/fidl/fuchsia.component.decl.ts";
import * as test from "../../../generated/fidl/fuchsia.component.test.ts";
import { type FileTree, operationsOf } from "../../io/index.ts";
import type { Zx } from "../../kernel/index.ts";
import { toConfigValue, variant } from "../../manager/introspection/to-fidl.ts";
import { toDataDictionary } from "../../manager/lifecycle/start-info.ts";
import {
  CAPABILITY_KINDS,
  type CmlCapability,
  type CmlCollection,
  type CmlConfigType,
  type CmlEnvironment,
  type ConfigValue,
  checkConfigValue,
  type Dictionary,
  expandRights,
  type RightOrAlias,
} from "../../manifest/index.ts";
import { configTypeOf } from "../../manifest/lower/fields.ts";
import { RealmBuilderError } from "../../program/realm-builder/error.ts";
import type { Capability } from "../builder/capability.ts";

/** Gives the reference for what CML writes as `from` or `to`. */
export type ToRef = (written: string) => fidl.Ref;

/** Any name that is not one of `collections` is taken for a child's. */
export function refsAmong(collections: readonly (string | undefined)[]): ToRef {
  return (written) => {
    if (written === "void") return { voidType: {} };
    if (/^(parent|self|framework)$/.test(written)) return { [written]: {} } as object as fidl.Ref;
    if (written.startsWith("self/")) return { capability: { name: written.slice("self/".length) } };
    const name = written.replace(/^#/, "");
    return collections.includes(name) ? { collection: { name } } : { child: { name, collection: null } };
  };
}

/** The member of an enum that CML writes in lower case. A misspelt one would otherwise be sent as none. */
export function toMember<Enum extends object>(members: Enum, word: string | undefined): Enum[keyof Enum] | undefined {
  const words = Object.keys(members).map((name) => name.toLowerCase());
  if (word !== undefined && !words.includes(word)) throw new TypeError(`"${word}" is none of ${words.join(", ")}`);
  return word === undefined ? undefined : members[word.toUpperCase() as keyof Enum];
}

function toRights(written: readonly RightOrAlias[]): bigint {
  const unknown = written.find((word) => expandRights([word]).length === 0);
  if (unknown !== undefined) throw new TypeError(`"${unknown}" is not a right, such as "r*"`);
  return operationsOf(expandRights(written));
}

export function toRouted(capability: Capability, scope: fidl.Ref[] | undefined): test.Capability {
  const { kind, dependency, availability, rights, filter } = capability;
  if (capability.key !== undefined) {
    const message = `as on Fuchsia, a route cannot give config "${capability.name}" a key; add the use with editComponentDecl`;
    throw new RealmBuilderError("CAPABILITY_INVALID", message);
  }
  return variant(test.$Capability, kind, {
    ...capability,
    type: toMember(fidl.DependencyType, dependency),
    availability: toMember(fidl.Availability, availability),
    rights: rights && toRights(rights),
    filter: filter && toDataDictionary(filter as Dictionary),
    scope,
  });
}

export function toCapabilities(written: CmlCapability, toRef: ToRef): fidl.Capability[] {
  const { path, rights, from, storage_id: storageId, delivery, value } = written;
  const kind = CAPABILITY_KINDS.find((each) => each in written);
  if (!kind)
    throw new RealmBuilderError(
      "CAPABILITY_INVALID",
      `a capability has one of the keys ${CAPABILITY_KINDS.join(", ")}`,
    );
  return [Reflect.get(written, kind)].flat().map((name) =>
    variant(fidl.$Capability, kind, {
      name,
      sourcePath: path ?? (kind === "protocol" || kind === "service" ? `/svc/${name}` : undefined),
      rights: rights && toRights(rights),
      source: from && toRef(from),
      backingDir: written.backing_dir,
      subdir: written.subdir,
      storageId: toMember(fidl.StorageId, storageId),
      delivery: toMember(fidl.DeliveryType, delivery),
      value: value === undefined ? undefined : toValue(name, value, written),
    }),
  );
}

export function toCollection(collection: CmlCollection): fidl.Collection {
  const { name, durability, environment, allowed_offers: offers } = collection;
  return {
    name,
    durability: toMember(fidl.Durability, durability),
    environment: environment?.replace(/^#/, ""),
    allowedOffers: toMember(fidl.AllowedOffers, offers),
    allowLongNames: collection.allow_long_names,
    persistentStorage: collection.persistent_storage,
  };
}

export function toEnvironment(environment: CmlEnvironment, toRef: ToRef): fidl.Environment {
  const { name, extends: base = "none", runners, resolvers, debug } = environment;
  const named = (sourceName: string, from: string, as = sourceName): fidl.RunnerRegistration => ({
    sourceName,
    source: toRef(from),
    targetName: as,
  });
  return {
    name,
    extends: toMember(fidl.EnvironmentExtends, base),
    stopTimeoutMs: environment.__stop_timeout_ms,
    runners: runners?.map(({ runner, from, as }) => named(runner, from, as)),
    resolvers: resolvers?.map(({ resolver, from, scheme }) => ({ resolver, source: toRef(from), scheme })),
    debugCapabilities: debug?.flatMap(({ protocol, from, as }) =>
      [protocol].flat().map((each) => ({ protocol: named(each, from, as) })),
    ),
  };
}

/** `name` is that of its field or capability. */
export function toValue(name: string, value: ConfigValue, written?: CmlConfigType): fidl.ConfigValue {
  const type = configTypeOf(written?.type ? written : widestTypeOf(value));
  const checked = checkConfigValue(value, type);
  if (checked.ok) return toConfigValue(type, checked.value);
  throw new RealmBuilderError("CONFIG_VALUE_INVALID", `the value of "${name}" ${checked.reason}`);
}

function widestTypeOf(value: ConfigValue): CmlConfigType {
  const elements = [value].flat();
  const [first = ""] = elements;
  const integer = elements.some((each) => Number(each) < 0) ? "int64" : "uint64";
  const type = typeof first === "boolean" ? "bool" : typeof first === "string" ? "string" : integer;
  const element = { type, max_size: Number.POSITIVE_INFINITY } as const;
  return Array.isArray(value) ? { type: "vector", max_count: elements.length, element } : element;
}

export function toEntries(zx: Zx, tree: FileTree, folder = ""): test.DirectoryEntry[] {
  return Object.entries(tree).flatMap(([name, contents]) => {
    if (typeof contents !== "string" && !(contents instanceof Uint8Array))
      return toEntries(zx, contents, `${folder}${name}/`);
    const bytes = Buffer.from(contents);
    const vmo = zx.createVmo(bytes.length);
    vmo.write(0, bytes);
    return { filePath: folder + name, fileContents: { vmo, size: BigInt(bytes.length) } };
  });
}
