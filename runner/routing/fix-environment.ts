// The remedy for a runner, resolver or debug protocol that an environment lacks.

import type { ChildDecl, ComponentDecl, EnvironmentDecl, Ref } from "../manifest/index.ts";
import { nearest } from "../source/index.ts";
import { type Fields, fieldsOf, refText, registrationFields, unless } from "./cml-text.ts";
import { add, change, type Edit, forProviders, replace } from "./edit.ts";
import { type EnvironmentTable, namesInEnvironment } from "./environment.ts";
import type { RouteError } from "./errors.ts";
import { guessSource, providersOf } from "./guess.ts";
import { originOf } from "./hop.ts";
import type { RoutingInstance } from "./instance.ts";

const KINDS = { runners: "runner", resolvers: "resolver", debug: "protocol" } as const;

/** `decl` is the manifest of the component at fault. */
export function fixEnvironment<I extends RoutingInstance<I>>(
  error: RouteError<I> & { type: "not-in-environment" },
  decl: ComponentDecl,
): Edit[] {
  const { brokenAt, wanted, user, table, environment } = error;
  const cutOff = environment.declared?.decl;
  if (cutOff) return [replace(cutOff, "environments", environmentFields(cutOff), { extends: "realm" })];

  const child = user.childDecl;
  const unassigned = decl.environments.find((own) => own[table].some(({ targetName }) => targetName === wanted.name));
  if (child && unassigned) return [assign(child, unassigned.name)];

  const kind = KINDS[table];
  const name = kind === "resolver" ? `${wanted.name.replaceAll("+", "_")}_resolver` : wanted.name;
  const source = guessSource(brokenAt, { kind, name }, user.name);
  const near = source ? undefined : nearest(wanted.name, namesInEnvironment(user, table));
  if (near !== undefined && wanted.asker) {
    const { asker } = wanted;
    if (asker.type !== "program") return [change(asker, { [kind]: near })];
    return [
      replace({ origin: originOf(asker) }, "program", { ...fieldsOf(asker), ...asker.decl.info }, { runner: near }),
    ];
  }
  if (!child) return [];

  const assigned = decl.environments.find((own) => own.name === child.environment);
  const fresh = `${child.name}_env`;
  const register = (from: Ref = { type: "parent" }): Edit => {
    const registration = { [kind]: name, from: refText(from), scheme: kind === "resolver" ? wanted.name : undefined };
    if (!assigned) return add(decl, "environments", { name: fresh, extends: "realm", [table]: [registration] });
    const registrations = [...assigned[table].map(registrationFields), registration];
    return replace(assigned, "environments", environmentFields(assigned), { [table]: registrations });
  };
  const registered = forProviders(providersOf(brokenAt, { kind, name }, user.name), register);
  return assigned ? [registered] : [registered, assign(child, fresh)];
}

function assign(child: ChildDecl, environment: string): Edit {
  const { name, url, startup, onTerminate } = child;
  const options = { startup: unless(startup, "lazy"), on_terminate: unless(onTerminate, "none") };
  return replace(
    child,
    "children",
    { name, url, ...options, environment: child.environment && `#${child.environment}` },
    { environment: `#${environment}` },
  );
}

function environmentFields(environment: EnvironmentDecl): Fields {
  const registered = (table: EnvironmentTable): Fields[] | undefined =>
    environment[table].length > 0 ? environment[table].map(registrationFields) : undefined;
  return {
    name: environment.name,
    extends: environment.extends,
    runners: registered("runners"),
    resolvers: registered("resolvers"),
    debug: registered("debug"),
    __stop_timeout_ms: environment.stopTimeoutMs,
  };
}
