// What follows a type's colon. Each kind of type takes its constraints in a fixed order, and any may be skipped.
import { UINT32_MAX } from "../numbers.ts";
import type { Code } from "../reporter.ts";
import { type Entity, type Invocation, isEntityOf, layoutOf, type Type, typeName, UINT32 } from "../snapshot.ts";
import { type Constant, type Protocol, type Resource, type TypeConstructor, textOf } from "../syntax/ast.ts";
import { canBeConstant, evaluate } from "./constants.ts";
import type { Context } from "./context.ts";

/** A `client_end` or `server_end` whose protocol constraint has not been read yet. */
interface BareEndpoint {
  readonly kind: "endpoint";
  readonly role: "client" | "server";
}

export type Unconstrained = Type | BareEndpoint;

interface Constraints {
  max?: number;
  objectType?: number;
  rights?: number;
  protocol?: Entity<Protocol>;
  optional?: boolean;
}

type Slot = keyof Constraints;

const SLOTS: Readonly<Record<Type["kind"], readonly Slot[]>> = {
  primitive: [],
  "framework error": [],
  array: [],
  box: [],
  string: ["max", "optional"],
  vector: ["max", "optional"],
  layout: ["optional"],
  handle: ["objectType", "rights", "optional"],
  endpoint: ["protocol", "optional"],
};

const SLOT_NAMES: Readonly<Record<Slot, string>> = {
  max: "bound",
  objectType: "subtype",
  rights: "rights",
  protocol: "protocol",
  optional: "optional",
};

/** `base` may already have constraints, if it comes from an alias. */
export function constrain(
  context: Context,
  base: Unconstrained,
  written: TypeConstructor,
  invocation: Invocation,
): Type | undefined {
  const added: Constraints = {};
  const remaining = [...SLOTS[base.kind]];
  for (const constant of written.constraints) {
    let slot = remaining.shift();
    while (slot && !fill(context, added, slot, constant, base)) slot = remaining.shift();
    if (!slot) return unexpected(context, base, written, constant);
    if (slot in base) {
      const code = slot === "max" ? "fi-0158" : slot === "optional" ? "fi-0160" : "fi-0167";
      return context.report.error(code, constant.span, `the alias already has this constraint (${SLOT_NAMES[slot]})`);
    }
    if (slot === "max") invocation.size = constant;
    if (slot === "rights") invocation.rights = constant;
    if (slot === "optional") invocation.optional = true;
  }
  if (base.kind === "endpoint" && !("protocol" in base) && !added.protocol) {
    return context.report.error(
      "fi-0168",
      written.span,
      `${base.role}_end needs a protocol`,
      `write ${base.role}_end:Protocol`,
    );
  }
  const type = { ...base, ...added } as Type;
  const layout = layoutOf(type);
  if (!added.optional || !layout || layout.kind === "union") return type;
  return layout.kind === "struct"
    ? context.report.error("fi-0159", written.span, "a struct cannot be optional", `write box<${layout.name}>`)
    : context.report.error("fi-0156", written.span, `${typeName(type)} cannot be optional`);
}

/** Stores the constant in the slot, if it is the kind of constraint that the slot takes. */
function fill(context: Context, into: Constraints, slot: Slot, constant: Constant, base: Unconstrained): boolean {
  if (slot === "optional") {
    if (isBuiltin(context, constant, "optional")) into.optional = true;
  } else if (slot === "protocol") {
    const entity = constant.kind === "reference" ? context.snapshot.targets.get(constant)?.entity : undefined;
    if (isEntityOf(entity, "protocol")) into.protocol = entity;
  } else {
    const value =
      base.kind === "handle"
        ? evaluateProperty(context, constant, base.resource, SLOT_NAMES[slot])
        : evaluateSize(context, constant);
    if (value !== undefined) into[slot] = value;
  }
  return slot in into;
}

export function isBuiltin({ snapshot }: Context, constant: Constant, name: string): boolean {
  return constant.kind === "reference" && snapshot.targets.get(constant)?.builtin === name;
}

export function evaluateSize(context: Context, constant: Constant): number | undefined {
  if (isBuiltin(context, constant, "MAX")) {
    context.snapshot.values.set(constant, BigInt(UINT32_MAX));
    return UINT32_MAX;
  }
  return asNumber(evaluate(context, constant, UINT32));
}

function evaluateProperty(
  context: Context,
  constant: Constant,
  { snapshot, declaration }: Entity<Resource>,
  name: string,
): number | undefined {
  const property = snapshot.members(declaration).find((member) => member.name === name);
  const type = property && snapshot.types.get(property.type);
  return type && canBeConstant(type) ? asNumber(evaluate(context, constant, type)) : undefined;
}

function asNumber(value: unknown): number | undefined {
  return typeof value === "bigint" ? Number(value) : undefined;
}

function unexpected(
  context: Context,
  base: Unconstrained,
  { constraints }: TypeConstructor,
  constant: Constant,
): undefined {
  const slots = SLOTS[base.kind];
  const text = textOf(constant.span);
  const name = base.kind === "endpoint" ? `${base.role}_end` : typeName(base);
  const help =
    slots.length > 1 ? `its constraints are, in order: ${slots.map((slot) => SLOT_NAMES[slot]).join(", ")}` : undefined;
  const refuse = (code: Code, message: string): undefined => context.report.error(code, constant.span, message, help);

  if (constraints.length === 1 && isBuiltin(context, constant, "optional")) {
    return base.kind === "box"
      ? refuse("fi-0169", "a box is already optional")
      : refuse("fi-0156", `${name} cannot be optional`);
  }
  if (constant === constraints[0] && slots[0] === "max") return refuse("fi-0101", `${text} is not a valid bound`);
  if (constant === constraints[0] && slots[0] === "protocol") return refuse("fi-0157", `${text} is not a protocol`);
  // fidlc counts one constraint for an array, though none can be written.
  if (constraints.length > (base.kind === "array" ? 1 : slots.length))
    return refuse("fi-0164", `too many constraints on ${name}`);
  return refuse("fi-0166", `${text} is not a constraint that ${name} takes here`);
}
