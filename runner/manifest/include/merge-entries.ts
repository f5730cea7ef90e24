import type { Availability, CapabilityKind } from "../decl.ts";
import { type Entry, fieldsKey } from "../parse/document.ts";

type Mergeable = Entry<object>;

const STRENGTH: Readonly<Partial<Record<Availability, number>>> = { transitional: 1, optional: 2, required: 3 };

/**
 * Appends a shard's entries, without the names that an existing entry already declares identically. With
 * `stronger-wins`, if two entries differ only in availability, the name stays in the stronger one. Any other conflict
 * is kept, for validation to report.
 */
export function mergeEntries<E extends Mergeable>(
  ours: readonly E[],
  theirs: readonly E[],
  availability: "stronger-wins" | "must-match",
  neverShared: readonly CapabilityKind[] = [],
): E[] {
  const ignored = availability === "stronger-wins" ? "availability" : undefined;
  const shared = sharedNames(ours, theirs);
  if (shared.size === 0) return [...ours, ...theirs];
  const isContested = ({ kind, names }: E): boolean =>
    !neverShared.includes(kind) && names.some(({ value }) => shared.has(value));

  /** The availabilities that these entries give each shared name, by the entry's `fieldsKey` and then the name. */
  function index(entries: readonly E[]): AvailabilityIndex {
    const byFields: AvailabilityIndex = new Map();
    for (const entry of entries.filter(isContested)) {
      const key = fieldsKey(entry, ignored);
      const byName = byFields.get(key) ?? new Map<string, Set<Availability>>();
      byFields.set(key, byName);
      for (const { value: name } of entry.names) {
        if (shared.has(name))
          byName.set(name, (byName.get(name) ?? new Set<Availability>()).add(availabilityOf(entry)));
      }
    }
    return byFields;
  }

  function without(entries: readonly E[], others: AvailabilityIndex, loses: IsOverridden): E[] {
    return entries.flatMap((entry) => {
      const byName = isContested(entry) && others.get(fieldsKey(entry, ignored));
      if (!byName) return entry;
      const own = availabilityOf(entry);
      const names = entry.names.filter(({ value }) => ![...(byName.get(value) ?? [])].some((it) => loses(own, it)));
      return names.length > 0 ? [{ ...entry, names }] : [];
    });
  }

  const added = without(theirs, index(ours), (own, other) => own === other || isWeaker(own, other));
  return [...without(ours, index(added), isWeaker), ...added];
}

type AvailabilityIndex = Map<string, Map<string, Set<Availability>>>;

type IsOverridden = (own: Availability, other: Availability) => boolean;

function sharedNames(ours: readonly Mergeable[], theirs: readonly Mergeable[]): Set<string> {
  const [theirNames, shared] = [new Set<string>(), new Set<string>()];
  for (const { names } of theirs) for (const { value } of names) theirNames.add(value);
  for (const { names } of ours) for (const { value } of names) if (theirNames.has(value)) shared.add(value);
  return shared;
}

function availabilityOf({ value }: Mergeable): Availability {
  return (value as { availability?: Availability }).availability ?? "required";
}

/** `same_as_target` is neither weaker nor stronger than any other. */
function isWeaker(a: Availability, b: Availability): boolean {
  return (STRENGTH[a] ?? Number.NaN) < (STRENGTH[b] ?? Number.NaN);
}
