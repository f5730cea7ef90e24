import type { ExposeDecl, OfferDecl } from "../decl.ts";
import { quote } from "../json5/values.ts";
import { otherAt, type Report } from "../report.ts";

type Routed = OfferDecl | ExposeDecl;

/**
 * A target may get each name only once, across all kinds. Only services may share a name. They then form an aggregate,
 * whose parts must agree, except for those that `isKept` rejects.
 */
export function checkTargetNames<T extends Routed>(
  routes: readonly T[],
  report: Report,
  isKept: (route: T) => boolean = () => true,
): void {
  const firsts = new Map<string, Routed>();
  for (const route of routes) {
    const { target, targetName } = route;
    const id = `${typeof target === "string" ? target : `${target.type} ${target.name}`} ${targetName}`;
    const first = firsts.get(id);
    if (!first) firsts.set(id, route);
    else if (!areServices(first, route) || isKept(route)) checkRepeat(first, route, report);
  }
}

function areServices(a: Routed, b: Routed): boolean {
  return a.kind === "service" && b.kind === "service";
}

function checkRepeat(first: Routed, repeat: Routed, report: Report): void {
  const { kind, target, targetName, origin } = repeat;
  const isOffer = typeof target !== "string";
  const what = `${quote(targetName)} is ${isOffer ? "offered" : "exposed"} to ${describeTarget(target)}`;
  if (!areServices(first, repeat)) {
    const message = kind === first.kind ? `${kind} ${what} twice` : `${what} as both ${first.kind} and ${kind}`;
    report.error(origin, "duplicate-target", message, otherAt(first.origin));
  } else if (repeat.availability !== first.availability) {
    const message = `service ${what} with availability "${repeat.availability}" and also "${first.availability}"`;
    report.error(origin, "aggregate", message, `an aggregate has one availability; ${otherAt(first.origin)}`);
  } else if (isOffer && repeat.sourceName !== first.sourceName) {
    const message = `service ${what} from both ${quote(first.sourceName)} and ${quote(repeat.sourceName)}`;
    report.error(origin, "aggregate", message, `an offered aggregate has one source name; ${otherAt(first.origin)}`);
  }
}

export function describeTarget(target: Routed["target"]): string {
  if (typeof target === "string") return `the ${target}`;
  return quote(target.type === "capability" ? `self/${target.name}` : `#${target.name}`);
}
