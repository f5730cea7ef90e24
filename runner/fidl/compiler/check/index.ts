// Works out the types and constants of a snapshot, and applies the rules of each kind of declaration.
import { MAX_NESTING, type Reporter } from "../reporter.ts";
import { type Entity, isEntityOf, type Snapshot } from "../snapshot.ts";
import type { Member, Span } from "../syntax/ast.ts";
import { isRecordLayout, isValueLayout } from "../syntax/walk.ts";
import { checkAttributes } from "./attributes.ts";
import { checkConst } from "./constants.ts";
import type { Context } from "./context.ts";
import { checkRecordLayout, checkResource, checkValueLayout } from "./layouts.ts";
import { checkProtocol, checkService } from "./protocols.ts";
import { checkType } from "./types.ts";

export function checkDeclarations(snapshot: Snapshot, report: Reporter): void {
  /** The declarations and element types being checked, each with the deepest nesting found inside it so far. */
  const stack: { readonly entity?: Entity; readonly span: Span; below: number }[] = [];
  const context: Context = { snapshot, report, payloads: new Set(), require, nested };

  function nested<T>(span: Span, check: () => T, entity?: Entity): T | undefined {
    if (stack.length === MAX_NESTING) return reportTooDeep(stack[0]?.span ?? span, report);
    const frame = { entity, span, below: 0 };
    stack.push(frame);
    const result = check();
    stack.pop();
    const nesting = frame.below + 1;
    if (entity) snapshot.nesting.set(entity.declaration, nesting);
    noteNesting(nesting);
    // The stack's depth is not enough: an inner declaration may have been checked earlier, outside this stack.
    return nesting > MAX_NESTING ? reportTooDeep(stack[0]?.span ?? span, report) : result;
  }

  function noteNesting(nesting: number): void {
    const holder = stack.at(-1);
    if (holder) holder.below = Math.max(holder.below, nesting);
  }

  function require(entity: Entity): boolean {
    const nesting = entity.snapshot.nesting.get(entity.declaration);
    const cycle = stack.findIndex((frame) => frame.entity === entity);
    if (nesting !== undefined) {
      noteNesting(nesting);
    } else if (cycle >= 0) {
      reportCycle([...stack.slice(cycle).flatMap((frame) => frame.entity ?? []), entity], entity, report);
    } else {
      nested(entity.declaration.span, () => checkDeclaration(context, entity), entity);
      snapshot.order.push(entity);
    }
    return entity.snapshot.nesting.has(entity.declaration);
  }

  checkAttributes(context, snapshot.library.line);
  for (const entity of snapshot.entities.values()) if (!report.isFull) require(entity);
}

function checkDeclaration(context: Context, entity: Entity): void {
  const { declaration } = entity;
  checkAttributes(context, declaration);
  if ("members" in declaration) {
    for (const member of context.snapshot.members<Member>(declaration)) checkAttributes(context, member);
  }
  if (isEntityOf(entity, "protocol")) checkProtocol(context, entity);
  else if (declaration.kind === "const") checkConst(context, declaration, checkType(context, declaration.type));
  else if (declaration.kind === "alias") checkType(context, declaration.type);
  else if (declaration.kind === "service") checkService(context, declaration);
  else if (declaration.kind === "resource") checkResource(context, declaration);
  else if (isValueLayout(declaration)) checkValueLayout(context, declaration);
  else if (isRecordLayout(declaration)) checkRecordLayout(context, declaration);
}

function reportCycle(cycle: readonly Entity[], { declaration }: Entity, report: Reporter): undefined {
  const path = cycle.map((entity) => entity.declaration.name).join(" -> ");
  const help = isRecordLayout(declaration)
    ? "break the cycle with a box, an optional vector or an optional union"
    : undefined;
  return report.error("fi-0057", declaration.span, `${declaration.name} depends on itself: ${path}`, help);
}

function reportTooDeep(span: Span, report: Reporter): undefined {
  return report.error("limit", span, `what this declaration needs is nested deeper than the limit of ${MAX_NESTING}`);
}
