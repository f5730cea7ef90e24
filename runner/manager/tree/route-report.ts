import { Status, ZxError } from "../../kernel/index.ts";
import { describeEdit, explain, originOf, type Route } from "../../routing/index.ts";
import { displayPath, UserError } from "../../source/index.ts";
import { ComponentError } from "./component-error.ts";
import type { ComponentInstance } from "./instance.ts";
import { startFailureOf } from "./run.ts";

export type InstanceRoute = Route<ComponentInstance>;
export type SettledRoute = InstanceRoute & { readonly outcome: Exclude<InstanceRoute["outcome"], "unresolved"> };
export type FailedRoute = InstanceRoute & { readonly outcome: "error" | "void" };

export interface RouteReport {
  /** The epitaph. */
  readonly status: number;
  /** The hop that is broken. */
  readonly message: string;
  /** The declarations that would fix it, if they can be guessed. */
  readonly fix: string | undefined;
}

export function reportOf(route: FailedRoute): RouteReport {
  if (route.outcome === "void") {
    const last = route.hops.at(-1);
    const place = last ? ` (${displayPath(originOf(last).file)}:${originOf(last).line})` : "";
    return { status: Status.NOT_FOUND, message: `${route.instance.label} routes it from void${place}`, fix: undefined };
  }
  const { status, message, edits } = explain(route.error);
  const fix = edits.map((edit) => `${describeEdit(edit)}: ${edit.cml}`).join("\n");
  return { status: Status[status], message, fix: fix || undefined };
}

export function sentenceOf({ message, fix }: RouteReport): string {
  return fix ? `${message}\nfix: ${fix}` : message;
}

/** Turns the failure of a component on a route into the failure of that route. */
export function rethrowAsUnavailable({ label, shutdown }: ComponentInstance, error: unknown): never {
  if (!(error instanceof UserError)) throw error;
  throw new ZxError(
    error instanceof ComponentError && error.codes.includes("ACCESS_DENIED") ? Status.ACCESS_DENIED : Status.NOT_FOUND,
    shutdown ? error.message : `${label} cannot start: ${startFailureOf(error).message}`,
  );
}
