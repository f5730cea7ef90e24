// What a walk carries from the user toward the provider, and how each hop changes it.
import type { Availability, CapabilityKind, ConfigType, Dictionary, Right } from "../manifest/index.ts";
import type { ErrorVariant } from "./errors.ts";
import type { EventScope } from "./event-scope.ts";
import type { Hop } from "./hop.ts";
import type { ServiceFilter } from "./instance.ts";
import type { Access } from "./route.ts";
import {
  advanceAvailability,
  type Demand,
  isFiltered,
  MAX_PATH_LENGTH,
  missingRights,
  prependSubdir,
} from "./rules.ts";

export interface Request<I> {
  kind: CapabilityKind | undefined;
  demand: Demand;
  /** The rights stated nearest the user, which are what it gets. */
  rights?: readonly Right[];
  /** The rights of the last hop that stated any. The next hop that states rights must include them. */
  neededRights?: readonly Right[];
  subdir: string;
  filters: readonly ServiceFilter[];
  scope?: EventScope<I>;
  eventFilter?: Dictionary | undefined;
  configType?: ConfigType | undefined;
}

/** The fields of a hop's declaration that affect a request. */
interface Terms extends ServiceFilter {
  readonly kind?: CapabilityKind;
  readonly availability?: Availability;
  readonly rights?: readonly Right[];
  readonly subdir?: string;
  readonly scope?: EventScope<never>["refs"];
  readonly origin: unknown;
}

const NO_FILTERS: readonly ServiceFilter[] = [];

/** The default is the weakest availability, so that the first hop sets the real one. */
export function newRequest<I>(kind?: CapabilityKind, demand: Demand = "transitional"): Request<I> {
  return { kind, demand, subdir: "", filters: NO_FILTERS };
}

/** Checks a hop against the request, and updates the request from it. Returns the error if the hop does not allow it. */
export function applyHop<I>(request: Request<I>, hop: Hop<I>): ErrorVariant<I> | undefined {
  const terms: Terms = hop.decl;
  const { kind, availability, rights, subdir, scope } = terms;
  request.kind ??= kind;
  if (kind && kind !== request.kind) return { type: "wrong-kind", found: kind, hop };

  if (availability) {
    const demand = advanceAvailability(request.demand, availability);
    if (!demand) {
      return (hop.type === "offer" || hop.type === "expose") && hop.decl.source.type === "void"
        ? { type: "required-but-void", hop }
        : { type: "weaker-availability", hop, found: availability };
    }
    request.demand = demand;
  }

  if (kind === "directory") {
    const refusal = rights && narrowRights(request, rights, hop);
    if (refusal) return refusal;
    request.subdir = prependSubdir(subdir, request.subdir);
    if (request.subdir.length > MAX_PATH_LENGTH) return { type: "path-too-long", hop };
  }
  // The scope nearest the user is the narrowest, so it wins.
  if (kind === "event_stream" && scope?.length) request.scope ??= { instance: hop.instance, refs: scope };
  if (kind === "service" && isFiltered(terms)) request.filters = [terms, ...request.filters];
  return undefined;
}

/** A hop may not pass on more rights than it receives. That is an error even if the use itself asks for few enough. */
export function narrowRights<I>(
  request: Request<I>,
  granted: readonly Right[],
  hop: Hop<I> | undefined,
): ErrorVariant<I> | undefined {
  const asked = request.neededRights;
  if (asked && missingRights(asked, granted).length > 0) return { type: "rights-exceeded", hop, asked, granted };
  request.rights ??= granted;
  request.neededRights = granted;
  return undefined;
}

export function accessOf<I>({ rights, subdir, filters }: Request<I>): Access {
  return { rights, subdir, filters };
}
