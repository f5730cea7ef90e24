import { type Location, SourceFile, startOf } from "../../source/index.ts";
import type { Place, Span, ValuePath } from "./reader.ts";

/**
 * The location of one value in a document. It is cheap to make, since line and column are computed on first use. A
 * missing value has the location of its nearest ancestor. The fields are getters, so call `locate` before you store,
 * spread or serialise one.
 */
export class Site implements Location {
  readonly #source: SourceFile;
  /** Undefined in a document made in memory. */
  readonly #place: Place | undefined;
  /** Whether the place is only an ancestor's. */
  readonly #isMissing: boolean;
  #location: Location | undefined;

  private constructor(source: SourceFile, place: Place | undefined, isMissing: boolean) {
    this.#source = source;
    this.#place = place;
    this.#isMissing = isMissing;
  }

  static rootOf(source: SourceFile, place: Place): Site {
    return new Site(source, place, false);
  }

  /** For a document made in memory, all of whose values are at the file's start. */
  static unwritten(file: string): Site {
    return new Site(new SourceFile(file, ""), undefined, true);
  }

  at(step: string | number): Site {
    const member = this.#place && !this.#isMissing ? memberOf(this.#place, step) : undefined;
    return new Site(this.#source, member ?? this.#place, !member);
  }

  down(path: ValuePath): Site {
    return path.reduce<Site>((site, step) => site.at(step), this);
  }

  /** The value, or its key if it is an object or array that has one. */
  locate(): Location {
    this.#location ??= this.#place?.members ? this.locateKey() : this.#locateSpan(this.#place);
    return this.#location;
  }

  locateKey(): Location {
    return this.#locateSpan(this.#place?.key ?? this.#place);
  }

  get file(): string {
    return this.#source.path;
  }

  get line(): number {
    return this.locate().line;
  }

  get column(): number {
    return this.locate().column;
  }

  get length(): number | undefined {
    return this.locate().length;
  }

  #locateSpan(span: Span | undefined): Location {
    return span ? this.#source.locate(span.start, span.length) : startOf(this.file);
  }
}

/** An object with more members than this is indexed, so that visiting them all takes linear time. */
const MAX_SEARCHED = 16;
const indexes = new WeakMap<Place, Map<string | undefined, Place>>();

/** Of repeated keys the last is found, as its value is the one kept. */
function memberOf(place: Place, step: string | number): Place | undefined {
  const { members } = place;
  if (!members?.[0]?.key) return members?.[Number(step)];
  const name = String(step);
  if (members.length <= MAX_SEARCHED) return members.findLast(({ key }) => key?.name === name);
  if (!indexes.has(place)) indexes.set(place, new Map(members.map((member) => [member.key?.name, member])));
  return indexes.get(place)?.get(name);
}
