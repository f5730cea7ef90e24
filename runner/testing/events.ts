import { inspect } from "node:util";
import { Queue, waitFor, type Zx } from "../kernel/index.ts";
import { type Exit, lifecycleEventsOf } from "../manager/index.ts";
import type { Realm } from "../realm/index.ts";
import { parseMoniker } from "../routing/index.ts";
import { didYouMean, UserError } from "../source/index.ts";
import type { ChildRef } from "./builder/types.ts";

const TYPES = ["resolved", "unresolved", "started", "stopped", "destroyed"] as const;
const FILTER_KEYS: readonly string[] = ["type", "moniker", "status", "exitCode"] satisfies (keyof EventFilter)[];
const MAX_EVENTS = 100_000;

/** A step in a component's lifecycle, by Fuchsia's name for it. */
export interface RealmEvent {
  readonly type: (typeof TYPES)[number];
  readonly moniker: string;
  readonly url: string;
  /** Monotonic nanoseconds. */
  readonly time: bigint;
  /** For `stopped`, as an event stream reports it: 0 for a clean stop, or else a value of `fuchsia.component/Error`. */
  readonly status?: number;
  /** For `stopped`, unless the program never ran. */
  readonly exitCode?: number;
  /** For `stopped`: what `realm.exited` gives. */
  readonly exit?: Exit;
}

/** Matches the events that have all that it states. */
export interface EventFilter extends Partial<Pick<RealmEvent, "type" | "status" | "exitCode">> {
  readonly moniker?: string | RegExp | ChildRef;
}

/** Events that come in this order, perhaps with others between them. Those of an inner array may come in any order. */
export type EventSequence = readonly (EventFilter | readonly EventFilter[])[];

type Filter = Omit<EventFilter, "moniker"> & { readonly moniker?: string | RegExp | undefined };
type Steps = readonly (readonly Filter[])[];
type Match = { readonly events: RealmEvent[] } | { readonly missing: Filter; readonly description: string };

/**
 * The newest lifecycle events of a realm, and the waits for those to come.
 * @internal
 */
export class EventLog {
  readonly #events = new Queue<RealmEvent>();
  readonly #returned = new WeakSet<RealmEvent>();
  readonly #listeners = new Set<(event: RealmEvent) => void>();

  constructor({ events, root, kernel }: Realm) {
    const { clock } = kernel.scheduler;
    // The root is resolved as its realm is made.
    this.#add({ type: "resolved", moniker: root.moniker, url: root.url, time: clock.now() });
    events.subscribe((event) => {
      const { moniker, url } = event.instance;
      for (const each of lifecycleEventsOf(event)) this.#add({ moniker, url, time: clock.now(), ...each });
    });
  }

  all(): RealmEvent[] {
    return Array.from({ length: this.#events.size }, (_, index) => this.#events.at(index) as RealmEvent);
  }

  /** The earliest match among the events that it has not returned before. `beforeWaiting` may refuse to wait for one. */
  async next(steps: Steps, { caller }: Zx, beforeWaiting: () => void): Promise<RealmEvent[]> {
    const first = this.#take(steps);
    if ("events" in first) return first.events;
    beforeWaiting();
    let lack = first;
    return waitFor(
      caller,
      () => lack.description,
      (onMatch) => {
        const listener = (event: RealmEvent): void => {
          const match = matches(event, lack.missing) ? this.#take(steps) : lack;
          if ("missing" in match) lack = match;
          else if (this.#listeners.delete(listener)) onMatch(match.events);
        };
        this.#listeners.add(listener);
        return () => this.#listeners.delete(listener);
      },
    );
  }

  #take(steps: Steps): Match {
    const match = matchSequence(
      this.all().filter((event) => !this.#returned.has(event)),
      steps,
    );
    if ("events" in match) for (const event of match.events) this.#returned.add(event);
    return match;
  }

  #add(event: RealmEvent): void {
    this.#events.push(event);
    if (this.#events.size > MAX_EVENTS) this.#events.shift();
    for (const listener of this.#listeners) listener(event);
  }
}

/** Throws for a filter that nothing could match. `normalise` may refuse a moniker too. */
export function readSequence(sequence: EventSequence, normalise: (moniker: string) => string = requireMoniker): Steps {
  if (!Array.isArray(sequence)) throw new TypeError(`a sequence of events is an array, not ${inspect(sequence)}`);
  return sequence.map((step) => [step].flat().map((filter) => readFilter(filter, normalise)));
}

export function matchSequence(events: readonly RealmEvent[], steps: Steps): Match {
  const found: RealmEvent[] = [];
  let from = 0;
  for (const group of steps) {
    const start = from;
    for (const filter of group) {
      const isWanted = (event: RealmEvent): boolean => matches(event, filter) && !found.includes(event);
      const index = events.findIndex((event, at) => at >= start && isWanted(event));
      const [event, previous] = [events[index], events[start - 1]];
      if (!event) return { missing: filter, description: describeMissing(filter, previous, events.some(isWanted)) };
      found.push(event);
      from = Math.max(from, index + 1);
    }
  }
  return { events: found };
}

function matches(event: RealmEvent, { moniker, type, status, exitCode }: Filter): boolean {
  return (
    event.type === (type ?? event.type) &&
    event.status === (status ?? event.status) &&
    event.exitCode === (exitCode ?? event.exitCode) &&
    (moniker instanceof RegExp ? event.moniker.search(moniker) >= 0 : event.moniker === (moniker ?? event.moniker))
  );
}

export function formatEvent({ moniker, type, exit }: RealmEvent): string {
  return `${moniker} ${type}${exit ? ` (${exit.cause}, code ${exit.code})` : ""}`;
}

function describeMissing(filter: Filter, previous: RealmEvent | undefined, cameEarlier: boolean): string {
  const stated = Object.fromEntries(Object.entries(filter).filter(([, value]) => value !== undefined));
  const wanted = `the event ${inspect(stated, { breakLength: Number.POSITIVE_INFINITY })}`;
  if (!previous) return wanted;
  return `${wanted} after "${formatEvent(previous)}"${cameEarlier ? "; there was one, but before that" : ""}`;
}

function readFilter(filter: EventFilter, normalise: (moniker: string) => string): Filter {
  if (typeof filter !== "object" || filter === null)
    throw new TypeError(`an event is described by an object such as { type, moniker }, not ${inspect(filter)}`);
  for (const key of Object.keys(filter)) requireOneOf(key, FILTER_KEYS, "an event filter has no key");
  if (filter.type !== undefined) requireOneOf(filter.type, TYPES, "there is no lifecycle event");
  const { moniker } = filter;
  if (moniker === undefined || moniker instanceof RegExp) return { ...filter, moniker };
  return { ...filter, moniker: normalise(typeof moniker === "string" ? moniker : String(moniker?.moniker)) };
}

function requireOneOf(name: string, known: readonly string[], lead: string): void {
  if (known.includes(name)) return;
  throw new TypeError(`${lead} ${inspect(name)}; ${didYouMean(String(name), known) ?? `use ${known.join(", ")}`}`);
}

function requireMoniker(text: string): string {
  const moniker = parseMoniker(text);
  if (moniker === undefined) throw new UserError(`"${text}" is not a moniker, such as "." or "parent/child"`);
  return moniker;
}
