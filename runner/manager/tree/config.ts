import { createHash } from "node:crypto";
import type { ComponentDecl, ConfigField, ConfigType, ConfigValue, UseDecl } from "../../manifest/index.ts";
import { checkConfigValue, describeConfigType } from "../../manifest/index.ts";
import { absoluteMoniker, type Route } from "../../routing/index.ts";
import {
  type Diagnostic,
  didYouMean,
  displayPath,
  errorAt,
  type Location,
  startOf,
  UserError,
} from "../../source/index.ts";
import { CONFIG_FILE_NAME, type ConfigEntry, type Project } from "../../workspace/index.ts";
import type { ComponentInstance } from "./instance.ts";
import { reportOf, type SettledRoute } from "./route-report.ts";

/** A component's structured config, by the keys in its manifest. */
export type Config = Readonly<Record<string, ConfigValue>>;

/** A value, or why there is none. Undefined means that the next source is tried. */
type Lookup = { readonly value: ConfigValue } | { readonly fault: Diagnostic } | undefined;

/**
 * The values that one start of a component gets. Each comes from its route, or else its parent's override, or else the
 * project's packaged values. Throws `UserError` naming each field that has none.
 */
export async function resolveConfig(
  project: Project,
  instance: ComponentInstance,
  decl: ComponentDecl,
  route: (key: string) => Promise<SettledRoute>,
): Promise<Config> {
  const packaged = project.packagedConfigOf(instance, decl);
  const faults = unknownKeys(instance, decl, packaged);
  const values: [string, ConfigValue][] = [];
  for (const field of decl.config) {
    const use = decl.uses.find(({ config }) => config?.key === field.key);
    const found =
      (use && routed(use, await route(field.key))) ??
      overridden(instance, field) ??
      fromPackage(packaged, instance, field);
    if ("fault" in found) faults.push(found.fault);
    else values.push([field.key, found.value]);
  }
  if (faults.length > 0) throw new UserError(faults);
  return Object.fromEntries(values);
}

/**
 * Throws `UserError` for each override and packaged value that the manifest refuses. Fuchsia finds these as it resolves.
 * A field with no value fails only the start, since here its value may be one that only the build could compute.
 */
export function checkGivenConfig(project: Project, instance: ComponentInstance, decl: ComponentDecl): void {
  if (decl.config.length === 0 && instance.configOverrides.size === 0) return;
  const packaged = project.packagedConfigOf(instance, decl);
  const faults = unknownKeys(instance, decl, packaged);
  for (const field of decl.config) {
    const given = [overridden(instance, field), packaged.has(field.key) && fromPackage(packaged, instance, field)];
    for (const found of given) if (found && "fault" in found) faults.push(found.fault);
  }
  if (faults.length > 0) throw new UserError(faults);
}

/** What a use gets from its route, or else its default, if the route is one that may be without a value. */
export function routedValueOf(use: UseDecl, route: Route<unknown>): ConfigValue | undefined {
  const value = "source" in route && "value" in route.source ? route.source.value : undefined;
  return value ?? (mayLackValue(use, route) ? use.config?.default : undefined);
}

function mayLackValue({ availability }: UseDecl, route: Route<unknown>): boolean {
  if (route.outcome === "error") return availability === "transitional" && route.error.type !== "config-mismatch";
  // If nothing above the root provides it, an optional use is treated as routed from void.
  return route.outcome === "void" || availability !== "required";
}

function routed(use: UseDecl, route: SettledRoute): Lookup {
  const value = routedValueOf(use, route);
  if (value !== undefined) return { value };
  if (mayLackValue(use, route)) return undefined;
  const { message, fix } =
    route.outcome === "error"
      ? reportOf(route)
      : {
          message: `the route of config "${use.sourceName}" leaves the root, and nothing above the root gives it a value`,
          fix: `in ${CONFIG_FILE_NAME}, write parent: [{ config: "${use.sourceName}", value: … }]`,
        };
  return { fault: errorAt(use.origin, "config-not-routed", message, fix) };
}

function overridden({ configOverrides, label }: ComponentInstance, field: ConfigField): Lookup {
  const value = configOverrides.get(field.key);
  if (value === undefined) return undefined;
  const what = `the parent's override of config field "${field.key}" of ${label}`;
  if (!field.mutableByParent) {
    return {
      fault: errorAt(
        field.origin,
        "config-not-mutable",
        `${what} is not allowed`,
        'add mutability: ["parent"] to the field',
      ),
    };
  }
  const checked = checkConfigValue(value, field.type);
  return checked.ok ? checked : { fault: errorAt(field.origin, "config-value", `${what} ${checked.reason}`) };
}

function fromPackage(
  packaged: ReadonlyMap<string, ConfigEntry>,
  { moniker, label }: ComponentInstance,
  field: ConfigField,
): NonNullable<Lookup> {
  const entry = packaged.get(field.key);
  if (!entry) {
    const example = `config: { "${absoluteMoniker(moniker)}": { ${field.key}: … } }`;
    const help = `in ${CONFIG_FILE_NAME}, give it a ${describeConfigType(field.type)}: ${example}`;
    return {
      fault: errorAt(field.origin, "config-no-value", `config field "${field.key}" of ${label} has no value`, help),
    };
  }
  const checked = checkConfigValue(entry.value, field.type);
  return checked.ok
    ? checked
    : { fault: errorAt(entry.origin, "config-value", `config field "${field.key}" of ${label} ${checked.reason}`) };
}

/** Values given for fields that the manifest does not have. */
function unknownKeys(
  { configOverrides, label }: ComponentInstance,
  { file, config }: ComponentDecl,
  packaged: ReadonlyMap<string, { readonly origin: Location }>,
): Diagnostic[] {
  const keys = config.map(({ key }) => key);
  return [...new Set([...packaged.keys(), ...configOverrides.keys()])]
    .filter((key) => !keys.includes(key))
    .map((key) =>
      errorAt(
        packaged.get(key)?.origin ?? startOf(file),
        "config-unknown-field",
        `${label} (${displayPath(file)}) has no config field "${key}"`,
        didYouMean(key, keys),
      ),
    );
}

/** In the checksum, a type is its place in this list. */
const TYPE_CODES: readonly ConfigType["type"][] = [
  "bool",
  "uint8",
  "uint16",
  "uint32",
  "uint64",
  "int8",
  "int16",
  "int32",
  "int64",
  "string",
  "vector",
];

/** As `cmc` computes it, from the fields in the order of their keys. A generated client aborts on any other. */
export function checksumOf(fields: readonly ConfigField[]): Uint8Array {
  const hash = createHash("sha256");
  const addType = (type: ConfigType): void => {
    if (type.type === "string" || type.type === "vector") {
      const bound = Buffer.alloc(4);
      bound.writeUInt32LE(type.type === "string" ? type.maxSize : type.maxCount);
      hash.update(bound);
    }
    if (type.type === "vector") addType(type.element);
    hash.update(Uint8Array.of(TYPE_CODES.indexOf(type.type)));
  };
  for (const { key, type } of fields) {
    hash.update(key);
    addType(type);
  }
  return hash.digest();
}
