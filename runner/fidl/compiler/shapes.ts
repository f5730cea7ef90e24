// How large each type is on the wire, in line and at most out of line.
import { groupBy } from "../../source/index.ts";
import type { TypeShape } from "../ir.ts";
import { alignTo } from "../wire/index.ts";
import { known } from "./library.ts";
import { PRIMITIVE_SIZES, UINT32_MAX } from "./numbers.ts";
import type { Reporter } from "./reporter.ts";
import { type Entity, innermost, isEntityOf, type Snapshot, type Type, UINT32 } from "./snapshot.ts";
import type { Layout, RecordLayout } from "./syntax/ast.ts";

const MAX_STRUCT_BYTES = 0xffff;
const UNBOUNDED = UINT32_MAX;

type Inline = Pick<TypeShape, "inline_size" | "alignment">;
type RecordEntity = Entity<RecordLayout>;

/** What strings, vectors, tables and unions have in line. */
const HEADER: Inline = { inline_size: 16, alignment: 8 };

export function computeShapes(snapshot: Snapshot, report: Reporter): void {
  const layouts = snapshot.entitiesOf("struct", "table", "union");
  for (const layout of layouts) inlineOf({ kind: "layout", entity: layout });
  checkSizes(snapshot, report);
  if (report.failed) return;

  // Work outwards from the layouts that contain no others. Any left over is in a cycle or contains one.
  const edges = layouts.flatMap((holder) => heldBy(holder).map((held) => ({ holder, held })));
  const edgesByHeld = groupBy(edges, ({ held }) => held);
  const holdersOf = (held: Entity): RecordEntity[] => edgesByHeld.get(held)?.map(({ holder }) => holder) ?? [];
  const waiting = new Map(layouts.map((layout): [RecordEntity, number] => [layout, heldBy(layout).length]));
  const ready = [...waiting.keys()].filter((layout) => waiting.get(layout) === 0);
  for (const layout of ready) {
    waiting.delete(layout);
    snapshot.shapes.set(layout.declaration, layoutShape(layout));
    for (const holder of holdersOf(layout)) {
      const left = known(waiting, holder) - 1;
      waiting.set(holder, left);
      if (left === 0) ready.push(holder);
    }
  }
  settleCycles(new Set(waiting.keys()), holdersOf);
}

/** Layouts that reach a cycle have unbounded depth and size. Propagates handles and the two flags until nothing changes. */
function settleCycles(pending: Set<RecordEntity>, holdersOf: (held: Entity) => readonly RecordEntity[]): void {
  for (const { snapshot, declaration } of pending) {
    snapshot.shapes.set(
      declaration,
      shape(known(snapshot.shapes, declaration), { depth: UNBOUNDED, max_out_of_line: UNBOUNDED }),
    );
  }
  for (const layout of pending) {
    pending.delete(layout);
    const { snapshot, declaration } = layout;
    const before = known(snapshot.shapes, declaration);
    const after = layoutShape(layout);
    snapshot.shapes.set(declaration, after);
    if (JSON.stringify(before) !== JSON.stringify(after)) for (const holder of holdersOf(layout)) pending.add(holder);
  }
}

/** The layouts of the same snapshot that the members of this one name. */
function heldBy({ snapshot, declaration }: RecordEntity): Entity[] {
  return snapshot.members(declaration).flatMap((member) => {
    const type = innermost(snapshot.typeOf(member.type));
    const isHeld = "entity" in type && type.entity.snapshot === snapshot && !isEntityOf(type.entity, "enum", "bits");
    return isHeld ? [type.entity] : [];
  });
}

function checkSizes(snapshot: Snapshot, report: Reporter): void {
  for (const [{ span }, type] of snapshot.types) {
    if (type.kind === "array" && inlineOf(type).inline_size > UINT32_MAX) {
      report.error("fi-0207", span, "the size of this array does not fit in 32 bits");
    }
  }
  for (const { declaration } of snapshot.entitiesOf("struct")) {
    const { name, span } = declaration;
    const size = known(snapshot.shapes, declaration).inline_size;
    if (size > UINT32_MAX) report.error("fi-0207", span, `the size of ${name} does not fit in 32 bits`);
    if (size > MAX_STRUCT_BYTES) {
      report.error(
        "fi-0111",
        span,
        `${name} has ${size} bytes in line, over the limit of ${MAX_STRUCT_BYTES}`,
        "use a vector in place of an array",
      );
    }
  }
}

/** A type's inline size and alignment, which never depend on a cycle. */
function inlineOf(type: Type): Inline {
  if (type.kind === "array") {
    const { inline_size, alignment } = inlineOf(type.element);
    return { inline_size: inline_size * type.count, alignment };
  }
  if (type.kind === "vector") return HEADER;
  if (type.kind === "box") return scalar(8);
  if (type.kind !== "layout" || !isEntityOf(type.entity, "struct", "table", "union")) return shapeOf(type);
  const { snapshot, declaration } = type.entity;
  if (!snapshot.shapes.has(declaration)) {
    snapshot.shapes.set(declaration, shape(declaration.kind === "struct" ? layOutFields(type.entity) : HEADER));
  }
  return known(snapshot.shapes, declaration);
}

function layOutFields({ snapshot, declaration }: RecordEntity): Inline {
  let end = 0;
  let alignment = 1;
  const fields = snapshot.members(declaration).map((member) => {
    const inline = inlineOf(snapshot.typeOf(member.type));
    const offset = alignTo(end, inline.alignment);
    end = offset + inline.inline_size;
    alignment = Math.max(alignment, inline.alignment);
    return { member, offset, end };
  });
  const size = Math.max(1, alignTo(end, alignment));
  for (const [index, field] of fields.entries()) {
    snapshot.fields.set(field.member, {
      offset: field.offset,
      padding: (fields[index + 1]?.offset ?? size) - field.end,
    });
  }
  return { inline_size: size, alignment };
}

export function shapeOf(type: Type): TypeShape {
  switch (type.kind) {
    case "primitive":
      return shape(scalar(PRIMITIVE_SIZES[type.subtype]));
    case "framework error":
      return shape(scalar(4));
    case "handle":
    case "endpoint":
      return shape(scalar(4), { max_handles: 1 });
    case "string":
      return outOfLine(HEADER, shape(scalar(1)), type.max ?? UNBOUNDED);
    case "vector":
      return outOfLine(HEADER, shapeOf(type.element), type.max ?? UNBOUNDED);
    case "box":
      return outOfLine(scalar(8), entityShape(type.entity), 1);
    case "array":
      return shape(inlineOf(type), repeated(shapeOf(type.element), type.count));
    case "layout":
      return entityShape(type.entity);
  }
}

export function entityShape(entity: Entity<Layout>): TypeShape {
  const { snapshot, declaration } = entity;
  return isEntityOf(entity, "enum", "bits")
    ? shapeOf(snapshot.subtypeOf(entity.declaration) ?? UINT32)
    : known(snapshot.shapes, declaration);
}

function layoutShape({ snapshot, declaration }: RecordEntity): TypeShape {
  const members = snapshot.members(declaration);
  const shapes = members.map((member) => shapeOf(snapshot.typeOf(member.type)));
  const inline = known(snapshot.shapes, declaration);
  if (declaration.kind === "struct") {
    const all = combined(shapes, (a, b) => a + b);
    const hasGaps = members.some((member) => known(snapshot.fields, member).padding > 0);
    return shape(inline, { ...all, has_padding: all.has_padding || hasGaps });
  }
  if (declaration.kind === "union") {
    const any = combined(shapes.map(envelope), Math.max);
    return shape(inline, {
      ...any,
      has_flexible_envelope: any.has_flexible_envelope || !snapshot.isStrict(declaration),
    });
  }
  const all = combined(shapes.map(envelope), (a, b) => a + b);
  const envelopes = Math.max(0, ...members.map(({ ordinal }) => ordinal));
  return shape(inline, {
    ...all,
    depth: all.depth + 1,
    max_out_of_line: all.max_out_of_line + 8 * envelopes,
    has_flexible_envelope: true,
  });
}

function combined(shapes: readonly TypeShape[], join: (a: number, b: number) => number): TypeShape {
  return shapes.reduce(
    (all, one) =>
      shape(all, {
        depth: Math.max(all.depth, one.depth),
        max_handles: join(all.max_handles, one.max_handles),
        max_out_of_line: join(all.max_out_of_line, one.max_out_of_line),
        has_padding: all.has_padding || one.has_padding,
        has_flexible_envelope: all.has_flexible_envelope || one.has_flexible_envelope,
      }),
    shape(HEADER),
  );
}

function envelope(inner: TypeShape): TypeShape {
  if (inner.inline_size > 4) return outOfLine(scalar(8), inner, 1);
  return shape(scalar(8), {
    ...inner,
    depth: inner.depth + 1,
    has_padding: inner.has_padding || inner.inline_size < 4,
  });
}

/** Up to `count` elements in one object, which `inline` points to. */
function outOfLine(inline: Inline, element: TypeShape, count: number): TypeShape {
  const elements = repeated(element, count);
  return shape(inline, {
    ...elements,
    depth: element.depth + 1,
    max_out_of_line: alignTo(count * element.inline_size, 8) + elements.max_out_of_line,
    has_padding: element.has_padding || element.inline_size % 8 !== 0,
  });
}

function repeated(element: TypeShape, count: number): TypeShape {
  return { ...element, max_handles: count * element.max_handles, max_out_of_line: count * element.max_out_of_line };
}

function scalar(size: number): Inline {
  return { inline_size: size, alignment: size };
}

/** Saturates the counts. Like fidlc, it puts no bound on the handles of a type that reaches a cycle. */
function shape({ inline_size, alignment }: Inline, beneath: Partial<TypeShape> = {}): TypeShape {
  const {
    depth = 0,
    max_handles = 0,
    max_out_of_line = 0,
    has_padding = false,
    has_flexible_envelope = false,
  } = beneath;
  return {
    inline_size,
    alignment,
    depth: Math.min(depth, UNBOUNDED),
    max_handles: depth >= UNBOUNDED && max_handles > 0 ? UNBOUNDED : Math.min(max_handles, UNBOUNDED),
    max_out_of_line: Math.min(max_out_of_line, UNBOUNDED),
    has_padding,
    has_flexible_envelope,
  };
}
