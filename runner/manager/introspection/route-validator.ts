import { Availability } from "../../../generated/fidl/fuchsia.component.decl.ts";
import {
  DeclType,
  RouteOutcome,
  type RouteReport,
  type RouteTarget,
  RouteValidator,
  RouteValidatorError,
} from "../../../generated/fidl/fuchsia.sys2.ts";
import { serve } from "../../fidl/bindings/index.ts";
import { ZxError } from "../../kernel/index.ts";
import type { Sourced } from "../../manifest/index.ts";
import { relativeMoniker, type Source } from "../../routing/index.ts";
import { rethrowAs } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { type InstanceRoute, reportOf } from "../tree/route-report.ts";
import { find, methodsOf, type Session } from "./session.ts";
import { memberOf } from "./to-fidl.ts";

/** One route to report on. */
interface Subject extends Pick<Sourced, "kind" | "availability"> {
  readonly capability: string;
  readonly declType: DeclType;
  /** With `keys`, the route of that member of a dictionary. */
  route(keys: readonly string[]): InstanceRoute;
}

export function serveRouteValidator(session: Session): void {
  const method = methodsOf(session, "RouteValidator");
  serve(RouteValidator, session.server, {
    validate: method("Validate", async ({ moniker }) => ({ reports: await reportsOn(session, moniker) })),
    route: method(
      "Route",
      async ({ moniker, targets }) => {
        const all = await reportsOn(session, moniker);
        return { reports: all.filter((each) => targets.length === 0 || targets.some((target) => isFor(each, target))) };
      },
      RouteValidatorError,
    ),
  });
}

function isFor({ capability, declType }: RouteReport, target: RouteTarget): boolean {
  return (
    (target.declType === DeclType.ANY || target.declType === declType) && Boolean(capability?.includes(target.name))
  );
}

async function reportsOn(session: Session, moniker: string): Promise<RouteReport[]> {
  const { router, resolver } = session;
  const instance = await find(session, moniker);
  const decl = await resolver.resolve(instance).catch(rethrowAs("INSTANCE_CANNOT_RESOLVE", "INSTANCE_NOT_RESOLVED"));
  const subjects: Subject[] = decl.uses.flatMap((use) => {
    const capability = use.path?.slice(1) ?? use.numberedHandle?.toString();
    const route: Subject["route"] = (keys) => router.use(instance, use, keys);
    return capability === undefined ? [] : [{ ...use, capability, declType: DeclType.USE, route }];
  });
  if (decl.program) {
    const route = (): InstanceRoute => router.runner(instance) as InstanceRoute;
    subjects.push({ kind: "runner", availability: "required", capability: "<runner>", declType: DeclType.USE, route });
  }
  // The parts of an aggregate make one route.
  const exposes = new Map(
    decl.exposes.filter(({ target }) => target === "parent").map((each) => [each.targetName, each]),
  );
  for (const [capability, expose] of exposes) {
    const route: Subject["route"] = (keys) => router.expose(instance, capability, keys);
    subjects.push({ ...expose, capability, declType: DeclType.EXPOSE, route });
  }
  const reports: RouteReport[] = [];
  for (const subject of subjects) reports.push(...(await follow(session, subject, [], new Set())));
  return reports;
}

/** The members of a dictionary are reported too. `outer` has the dictionaries that led here, since one may hold itself. */
async function follow(session: Session, subject: Subject, keys: string[], outer: Set<object>): Promise<RouteReport[]> {
  const { router, resolver, providers, scope } = session;
  const report: RouteReport = {
    capability: [subject.capability, ...keys].join("/"),
    declType: subject.declType,
    availability: memberOf(Availability, subject.availability),
  };
  const failed = (summary: string): RouteReport[] => [{ ...report, outcome: RouteOutcome.FAILED, error: { summary } }];
  const route = await resolver
    .settle(() => subject.route(keys))
    .catch((error: unknown) => {
      if (error instanceof ZxError) return error;
      throw error;
    });
  if (route instanceof ZxError) return failed(route.detail ?? route.message);
  if (route.outcome === "error") return failed(reportOf(route).message);
  if (route.outcome === "void")
    return [{ ...report, outcome: RouteOutcome.VOID, sourceMoniker: monikerFrom(scope, route.instance) }];

  const { source } = route;
  report.outcome = RouteOutcome.SUCCESS;
  report.sourceMoniker = monikerFrom(scope, providerOf(source));
  report.serviceInstances = providers.instancesIn(source);
  report.buildTimeCapabilityType = subject.kind;
  if (source.type !== "component" || source.capability.kind !== "dictionary" || outer.has(source.capability))
    return [report];
  const kinds = router.dictionaryKinds(source);
  report.dictionaryEntries = Array.from(kinds.keys(), (name) => ({ name }));
  const members: RouteReport[] = [];
  for (const [key, kind] of kinds)
    members.push(
      ...(await follow(session, { ...subject, kind }, [...keys, key], new Set(outer).add(source.capability))),
    );
  return [...members, report];
}

function providerOf(source: Source<ComponentInstance>): ComponentInstance | undefined {
  if (source.type === "storage") return providerOf(source.backing);
  return "instance" in source ? source.instance : undefined;
}

function monikerFrom(scope: ComponentInstance, provider: ComponentInstance | undefined): string {
  if (!provider) return scope.parent ? "<above scope>" : "<component_manager>";
  return relativeMoniker(provider.moniker, scope.moniker) ?? "<above scope>";
}
