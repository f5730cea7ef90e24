import type { OneOrMany } from "../cml.ts";
import type { EnvironmentDecl, Registration } from "../decl.ts";
import { quote } from "../json5/values.ts";
import { type Environment, eachOf, type Written } from "../parse/document.ts";
import { otherAt } from "../report.ts";
import type { Context } from "./context.ts";
import { onlyWithOneName } from "./fields.ts";
import { lowerSource } from "./source.ts";

export function lowerEnvironments(context: Context): EnvironmentDecl[] {
  return (context.document.environments ?? []).map((environment) => lowerEnvironment(environment, context));
}

function lowerEnvironment(environment: Environment, context: Context): EnvironmentDecl {
  const { name, stopTimeoutMs } = environment;
  const base = environment.extends?.value ?? "none";
  if (base === "none" && !stopTimeoutMs && context.isWhole("environments")) {
    const message = `the environment ${quote(name.value)} extends nothing, so it needs "__stop_timeout_ms"`;
    context.report.error(name.site, "missing-field", message, 'give it one, or write extends: "realm"');
  }
  const runners = (environment.runners ?? []).flatMap((written) => lowerRegistration("runner", written, context));
  const resolvers = (environment.resolvers ?? []).flatMap((written) => lowerRegistration("resolver", written, context));
  const debug = (environment.debug ?? []).flatMap((written) => lowerRegistration("protocol", written, context));
  checkUnique("runner", runners, context);
  checkUnique("scheme", resolvers, context);
  return {
    origin: name.site,
    name: name.value,
    extends: base,
    stopTimeoutMs: stopTimeoutMs?.value,
    runners,
    resolvers,
    debug,
  };
}

type Kind = "runner" | "resolver" | "protocol";

type WrittenRegistration = Written<
  Partial<Record<Kind, OneOrMany<string>>> & { from: string; as?: string; scheme?: string }
>;

function lowerRegistration(kind: Kind, { value, site }: WrittenRegistration, context: Context): Registration[] {
  const names = eachOf(value[kind], site.at(kind));
  const from = { value: value.from, site: site.at("from") };
  // cmc does not look for a resolver from self among the capabilities.
  const source = lowerSource({ verb: "register", kind, from, names: kind === "resolver" ? [] : names }, context);
  if (!onlyWithOneName({ kind, names, value, site }, "as", context) || !source) return [];
  return names.map((name) => ({
    origin: name.site,
    kind,
    ...source,
    sourceName: name.value,
    targetName: value.scheme ?? value.as ?? name.value,
    availability: "required",
  }));
}

function checkUnique(what: string, registrations: readonly Registration[], { report }: Context): void {
  const firsts = new Map<string, Registration>();
  for (const registration of registrations) {
    const { targetName, origin } = registration;
    const first = firsts.get(targetName);
    if (!first) firsts.set(targetName, registration);
    else {
      const message = `the ${what} ${quote(targetName)} is registered twice in this environment`;
      report.error(origin, "duplicate-target", message, otherAt(first.origin));
    }
  }
}
