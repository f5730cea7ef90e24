// The sentence for each way in which a route can break.

import { abbreviateRights, describeConfigType } from "../manifest/index.ts";
import { didYouMean, displayPath, type Location, withCommas } from "../source/index.ts";
import { refText } from "./cml-text.ts";
import type { Edit } from "./edit.ts";
import { namesInEnvironment } from "./environment.ts";
import { type RouteError, statusOf, type Wanted } from "./errors.ts";
import { fixFor } from "./fix.ts";
import { FRAMEWORK, RETIRED } from "./framework.ts";
import { childThatExposes, dictionaryThatHolds, nearMiss } from "./guess.ts";
import { type Hop, originOf } from "./hop.ts";
import { peek, type RoutingInstance } from "./instance.ts";
import { absoluteMoniker } from "./moniker.ts";
import { MAX_PATH_LENGTH, missingRights } from "./rules.ts";
import { STORAGE_ADMIN_PROTOCOLS } from "./storage.ts";
import { tablesOf } from "./tables.ts";
import { MAX_DICTIONARY_LOOKUPS } from "./walk.ts";

export interface Explanation {
  /** One sentence that names the component and its manifest. */
  readonly message: string;
  /** The epitaph's status, by name. */
  readonly status: "NOT_FOUND" | "ACCESS_DENIED";
  /** The moniker of the component whose manifest must change. */
  readonly brokenAt: string;
  /** What to paste; see `describeEdit`. */
  readonly edits: readonly Edit[];
}

/** Puts an error into words. It peeks at neighbouring manifests, so call it only when someone will read it. */
export function explain<I extends RoutingInstance<I>>(error: RouteError<I>): Explanation {
  return {
    message: messageFor(error),
    status: statusOf(error),
    brokenAt: error.brokenAt.moniker,
    edits: fixFor(error),
  };
}

function messageFor<I extends RoutingInstance<I>>(error: RouteError<I>): string {
  const { brokenAt, wanted } = error;
  const who = component(brokenAt);
  const what = capability(wanted);
  switch (error.type) {
    case "not-offered":
      return `${who} does not offer ${what} to #${error.child.collection ?? error.child.name}${hint(error)}`;
    case "not-exposed":
      return `${who} does not expose ${what}${hint(error) || exposedOtherwise(error)}`;
    case "not-declared":
      return `${who} does not declare ${what} in its capabilities`;
    case "not-in-dictionary":
      return `${who} does not put ${what} in its dictionary "${error.dictionary}"${hint(error)}`;
    case "not-in-environment":
      return missingFromEnvironment(error);
    case "not-in-framework": {
      const { successor, advice = successor && `"${successor}" replaced it` } = RETIRED.get(wanted.name) ?? {};
      if (advice) return `${who} asks the framework for ${what}, which Fuchsia has retired; ${advice}`;
      return `${who} asks the framework for ${what}, which it does not provide${suggest(wanted.name, FRAMEWORK.keys())}`;
    }
    case "not-above-root": {
      if (!error.preset) return `${who} asks its parent for ${what}, which is not in the project's "parent" list`;
      const wider = error.preset.widerPresetWith(wanted.name);
      const other = wider === undefined ? "" : `, or use the preset ${wider}, which has it`;
      return `${who} asks its parent for ${what}, which ${error.preset.receiver} is not given; provide it from a child${other}`;
    }
    case "not-storage-admin":
      return `${who} takes ${what} from #${error.capability}, but only a storage capability can be such a source, and only of ${STORAGE_ADMIN_PROTOCOLS.join(" or ")}`;
    case "no-such-child":
      return `${who} takes ${what} from #${error.child}, which is not one of its children`;
    case "wrong-kind":
      return `"${wanted.name}" is asked for as ${withArticle(wanted.kind)}, but ${declaration(error.hop)} is of ${withArticle(error.found)}`;
    case "weaker-availability":
      return `${what} is ${wanted.demand}${demandedBy(wanted)}, but ${declaration(error.hop)} is only ${error.found}`;
    case "required-but-void":
      return `${what} is ${wanted.demand}${demandedBy(wanted)}, but ${declaration(error.hop)} is from void`;
    case "rights-exceeded": {
      const [asked, granted] = [error.asked, error.granted].map((rights) => abbreviateRights(rights).join(", "));
      const grantor = error.hop ? declaration(error.hop) : `the framework, which ${who} takes it from,`;
      return `${what} needs rights ${asked}, but ${grantor} grants ${granted}, without ${missingRights(error.asked, error.granted).join(", ")}`;
    }
    case "not-allowlisted": {
      const rule = JSON.stringify({ ...error.key, target_monikers: [absoluteMoniker(brokenAt.moniker)] });
      return `the security policy (${place(error.policy.origin)}) does not allow ${who} to use ${what}; to allow it, add to capability_policy: ${rule}`;
    }
    case "path-too-long":
      return `the subdirectories of ${what} join to more than ${MAX_PATH_LENGTH} bytes at ${declaration(error.hop)}`;
    case "no-instance-id":
      return `${who} declares ${what} with storage_id "static_instance_id", and ${named(error.user)} has no instance ID; in realm.config.json5, write instanceIds: { "/${error.user.parent ? error.user.moniker : ""}": "…" } with 64 hex digits`;
    case "config-mismatch":
      return `${what} is used as ${describeConfigType(error.asked)}, which does not hold the ${error.found ? `${describeConfigType(error.found)} ` : ""}value of ${declaration(error.hop)}`;
    case "dictionary-cycle":
      return `${what} has no provider: ${declaration(error.hop)} leads back to itself through dictionaries`;
    case "too-many-lookups":
      return `the route of ${what} is over the limit of ${withCommas(MAX_DICTIONARY_LOOKUPS)} dictionary lookups at ${who}`;
    case "resolver-cycle":
      return `${named(error.child)} cannot be resolved: in ${who}, the route to its resolver passes through it`;
    case "no-resolver":
      return `${named(error.child)} cannot be resolved: ${messageFor(error.cause)}`;
  }
}

function missingFromEnvironment<I extends RoutingInstance<I>>(
  error: RouteError<I> & { type: "not-in-environment" },
): string {
  const { brokenAt, wanted, user, table, environment } = error;
  const what = { runners: "runner", resolvers: "resolver for the scheme", debug: "debug protocol" }[table];
  const lack = `the environment of ${named(user)} has no ${what} "${wanted.name}"`;
  const cutOff = environment.declared?.decl;
  if (cutOff)
    return `${lack}: #${cutOff.name} of ${named(brokenAt)} (${place(cutOff.origin)}) does not extend "realm", so it inherits nothing`;
  const cause = user.parent
    ? `${component(brokenAt)} gives it none that registers one`
    : `${component(brokenAt)} has only the built-in ones`;
  return `${lack}: ${cause}${suggest(wanted.name, namesInEnvironment(user, table))}`;
}

function hint<I extends RoutingInstance<I>>(error: RouteError<I>): string {
  const dictionary = dictionaryThatHolds(error);
  if (dictionary) return `; it offers the dictionary "${dictionary}", which holds that`;
  const near = nearMiss(error);
  if (!near) return "";
  const { sourceName, targetName, origin } = near.decl;
  if (sourceName === error.wanted.name) return `; it renames that to "${targetName}" (${place(origin)})`;
  return `; it ${near.type}s the similar name "${targetName}" (${place(origin)}): did you mean that one?`;
}

function exposedOtherwise<I extends RoutingInstance<I>>({ brokenAt, wanted }: RouteError<I>): string {
  const decl = peek(brokenAt);
  if (decl && tablesOf(decl).exposes.framework.has(wanted.name)) return " to its parent, only to the framework";
  const sibling = brokenAt.parent && childThatExposes(brokenAt.parent, wanted, brokenAt.name);
  return sibling ? `; its sibling ${refText(sibling)} does` : "";
}

/** Names the hop that made the availability stronger, if that was not the use itself. */
function demandedBy<I extends RoutingInstance<I>>({ asker, demand }: Wanted<I>): string {
  const raised = asker && asker.type !== "use" && "availability" in asker.decl && asker.decl.availability === demand;
  return raised ? ` by ${declaration(asker)}` : "";
}

function suggest(name: string, known: Iterable<string>): string {
  const suggestion = didYouMean(name, known);
  return suggestion ? `; ${suggestion}` : "";
}

function capability<I>({ kind, name }: Wanted<I>): string {
  return kind ? `${kind} "${name}"` : `"${name}"`;
}

function withArticle(kind = "capability"): string {
  return `${kind === "event_stream" ? "an" : "a"} ${kind}`;
}

function named<I extends RoutingInstance<I>>({ parent, moniker }: I): string {
  return parent ? moniker : "the root";
}

function component<I extends RoutingInstance<I>>(instance: I): string {
  const file = peek(instance)?.file;
  return file === undefined ? named(instance) : `${named(instance)} (${displayPath(file)})`;
}

function declaration<I extends RoutingInstance<I>>(hop: Hop<I>): string {
  const where = place(originOf(hop));
  if (hop.type === "parent") return `the "parent" entry (${where})`;
  return `the ${hop.type === "capability" ? "declaration" : hop.type} in ${named(hop.instance)} (${where})`;
}

function place({ file, line }: Location): string {
  return `${displayPath(file)}:${line}`;
}
