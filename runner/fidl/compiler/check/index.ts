// Works out the types and constants of a snapshot, and applies the rules of each kind of declaration.
import { MAX_NESTING, type Reporter } from "../reporter.ts";
import { type Entity, isEntityOf, type Snapshot } from "../snapshot.ts";
import type { Member } from "../syntax/ast.ts";
import { isRecordLayout, isValueLayout } from "../syntax/walk.ts";
import { checkAttributes } from "./attributes.ts";
import { checkConst } from "./constants.ts";
import type { Context } from "./context.ts";
import { checkRecordLayout, checkResource, checkValueLayout } from "./layouts.ts";
import { checkProtocol, checkService } from "./protocols.ts";
import { checkType } from "./types.ts";

export function checkDeclarations(snapshot: Snapshot, report: Reporter): void {
  /** The declarations under way, each with the longest chain found beneath it so far. */
  const stack: { readonly entity: Entity; below: number }[] = [];
  const context: Context = { snapshot, report, require };

  function require(entity: Entity): boolean {
    const nesting = entity.snapshot.nesting.get(entity.declaration) ?? check(entity);
    const needer = stack.at(-1);
    if (needer && nesting) needer.below = Math.max(needer.below, nesting);
    return nesting !== undefined;
  }

  function check(entity: Entity): number | undefined {
    const cycle = stack.findIndex((frame) => frame.entity === entity);
    if (cycle >= 0) return reportCycle([...stack.slice(cycle).map((frame) => frame.entity), entity], entity, report);
    if (stack.length === MAX_NESTING) return reportTooDeep(stack[0]?.entity ?? entity, report);
    const frame = { entity, below: 0 };
    stack.push(frame);
    checkDeclaration(context, entity);
    stack.pop();
    if (frame.below === MAX_NESTING) reportTooDeep(entity, report);
    snapshot.nesting.set(entity.declaration, frame.below + 1);
    snapshot.order.push(entity);
    return frame.below + 1;
  }

  checkAttributes(context, snapshot.library.line);
  for (const entity of snapshot.entities.values()) require(entity);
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

function reportTooDeep({ declaration: { name, span } }: Entity, report: Reporter): undefined {
  return report.error("limit", span, `declarations are nested in ${name} deeper than the limit of ${MAX_NESTING}`);
}
