import { ObjectType, PAGE_BYTES, Rights } from "../constants.ts";
import { Status, ZxError } from "../status.ts";
import type { Core } from "./core.ts";
import { KernelObject } from "./object.ts";
import { roundUpToPage, type VmoObject } from "./vmo.ts";

/** These are the low bits of Zircon's options, and Linux's `PROT_` bits too. */
export const Permissions = { READ: 1, WRITE: 2, EXECUTE: 4, ALL: 7 } as const;

export interface Range {
  readonly base: number;
  readonly size: number;
}

export interface Mapping extends Range {
  readonly vmo: VmoObject;
  readonly vmoOffset: number;
  readonly permissions: number;
  /** The most that `protect` may give it. */
  readonly allowed: number;
}

/** Where a new region or mapping is to go. */
export interface Placement {
  /** `offset` is 0 for `anywhere`, and the upper limit for `below`. */
  readonly type: "anywhere" | "below" | "specific" | "overwrite";
  readonly offset: number;
  readonly alignment: number;
}

export const ANYWHERE: Placement = { type: "anywhere", offset: 0, alignment: PAGE_BYTES };

/** The real memory of a process whose code is native. The kernel decides, and then tells it. */
export interface AddressSpaceHost {
  /** Replaces whatever is there. Throws `ZxError`. */
  map(mapping: Mapping): void;
  unmap(range: Range): void;
  protect(range: Range, permissions: number): void;
}

interface VmarOptions extends Range {
  readonly allowed: number;
  readonly canMapSpecific: boolean;
}

type Child = VmarObject | Mapping;

/** A region of a process's addresses. It and its mappings outlive its handles. */
export class VmarObject extends KernelObject implements Range {
  readonly type = ObjectType.VMAR;
  readonly defaultRights: number;
  readonly base: number;
  readonly size: number;
  readonly #options: VmarOptions;
  readonly #host: AddressSpaceHost | undefined;
  readonly #parent: VmarObject | undefined;
  /** In order of address. */
  readonly #children: Child[] = [];
  #isDestroyed = false;

  /** A process that never starts needs no `host`. */
  constructor(core: Core, options: VmarOptions, host?: AddressSpaceHost, parent?: VmarObject) {
    super(core);
    this.defaultRights = (Rights.BASIC & ~Rights.WAIT) | Rights.OP_CHILDREN | rightsFor(options.allowed);
    this.base = options.base;
    this.size = options.size;
    this.#options = options;
    this.#host = host;
    this.#parent = parent;
  }

  allocate(placement: Placement, size: number, allowed: number, canMapSpecific: boolean): VmarObject {
    if (size % PAGE_BYTES !== 0 || placement.type === "overwrite") throw new ZxError(Status.INVALID_ARGS);
    const base = this.#place(placement, size, allowed);
    const child = new VmarObject(this.core, { base, size, allowed, canMapSpecific }, this.#host, this);
    this.#insert(child);
    return child;
  }

  /** Returns the mapping's address. */
  map(placement: Placement, wanted: Omit<Mapping, "base">): number {
    if (!Number.isSafeInteger(wanted.vmoOffset) || wanted.vmoOffset % PAGE_BYTES !== 0)
      throw new ZxError(Status.INVALID_ARGS);
    const size = roundUpToPage(wanted.size);
    const mapping = { ...wanted, size, base: this.#place(placement, size, wanted.allowed) };
    this.#host?.map(mapping);
    mapping.vmo.addMapping();
    this.#cut(mapping);
    this.#insert(mapping);
    return mapping.base;
  }

  /** Destroys the regions that are wholly in the range, which needs `mayEnterRegions`. */
  unmap(base: number, size: number, mayEnterRegions: boolean): void {
    const range = this.#rangeOf(base, size);
    const regions = this.#overlapping(range).filter(isRegion);
    if (regions.some((region) => !contains(range, region))) throw new ZxError(Status.INVALID_ARGS);
    if (regions.length > 0 && !mayEnterRegions) throw new ZxError(Status.ACCESS_DENIED);
    this.#host?.unmap(range);
    this.#cut(range);
  }

  protect(base: number, size: number, permissions: number, mayEnterRegions: boolean): void {
    const range = this.#rangeOf(base, size);
    const mappings = this.#mappingsCovering(range, mayEnterRegions, Status.NOT_FOUND);
    if (mappings.some(({ allowed }) => permissions & ~allowed)) throw new ZxError(Status.ACCESS_DENIED);
    this.#host?.protect(range, permissions);
    this.#setPermissions(range, permissions);
  }

  /** The parts of mappings that make up a range, for `zx_vmar_op_range`. */
  mappingsIn(base: number, size: number, mayEnterRegions: boolean): Mapping[] {
    return this.#mappingsCovering(this.#rangeOf(base, size, Status.OUT_OF_RANGE), mayEnterRegions, Status.BAD_STATE);
  }

  destroy(): void {
    this.#requireAlive();
    if (!this.#parent) throw new ZxError(Status.NOT_SUPPORTED, "a root region cannot be destroyed");
    this.#parent.unmap(this.base, this.size, true);
  }

  /** Its addresses are gone already, or its process is. */
  discard(): void {
    const regions: VmarObject[] = [this];
    for (const region of regions) {
      region.#isDestroyed = true;
      for (const child of region.#children.splice(0)) isRegion(child) ? regions.push(child) : child.vmo.removeMapping();
    }
  }

  mappingAt(address: number): Mapping | undefined {
    const child = this.#children[this.#indexOf(address)];
    if (!child || child.base > address) return undefined;
    return isRegion(child) ? child.mappingAt(address) : child;
  }

  /** Its own and its regions', in order of address. */
  mappings(): Mapping[] {
    return this.#children.flatMap((child) => (isRegion(child) ? child.mappings() : child));
  }

  #requireAlive(): void {
    if (this.#isDestroyed) throw new ZxError(Status.BAD_STATE, "the region has been destroyed");
  }

  #rangeOf(base: number, size: number, ifOutside: number = Status.INVALID_ARGS): Range {
    if (size === 0 || base % PAGE_BYTES !== 0) throw new ZxError(Status.INVALID_ARGS);
    this.#requireAlive();
    const range = { base, size: roundUpToPage(size) };
    if (!contains(this, range)) throw new ZxError(ifOutside);
    return range;
  }

  #place({ type, offset, alignment }: Placement, size: number, allowed: number): number {
    this.#requireAlive();
    if (size === 0) throw new ZxError(Status.INVALID_ARGS);
    if (allowed & ~this.#options.allowed) throw new ZxError(Status.ACCESS_DENIED);
    if (offset % PAGE_BYTES !== 0 || (type === "anywhere" && offset !== 0)) throw new ZxError(Status.INVALID_ARGS);
    if (type !== "anywhere" && !this.#options.canMapSpecific) throw new ZxError(Status.ACCESS_DENIED);
    const fits = type === "below" ? size <= offset && offset <= this.size : offset + size <= this.size;
    if (!fits) throw new ZxError(Status.INVALID_ARGS);

    if (type === "anywhere" || type === "below") {
      const limit = this.base + (type === "below" ? offset : this.size);
      // Zircon scatters what it places, so that an overrun faults. A gap does the same, and repeats from run to run.
      const spaced = this.#parent ? undefined : this.#findSpace(size, alignment, limit, PAGE_BYTES);
      const base = spaced ?? this.#findSpace(size, alignment, limit, 0);
      if (base === undefined) throw new ZxError(Status.NO_RESOURCES, "the region has no room");
      return base;
    }
    const base = this.base + offset;
    if (base % alignment !== 0) throw new ZxError(Status.INVALID_ARGS);
    const taken = this.#overlapping({ base, size });
    if (type === "specific" && taken.length > 0) throw new ZxError(Status.ALREADY_EXISTS);
    if (taken.some(isRegion)) throw new ZxError(Status.INVALID_ARGS, "only a mapping can be overwritten");
    return base;
  }

  #findSpace(size: number, alignment: number, limit: number, gap: number): number | undefined {
    const alignUp = (address: number): number => Math.ceil(address / alignment) * alignment;
    let base = alignUp(this.base + gap);
    for (const child of this.#children) {
      if (base + size + gap <= child.base) break;
      base = alignUp(endOf(child) + gap);
    }
    return base + size <= limit ? base : undefined;
  }

  /** The place of the first child that ends after `address`. */
  #indexOf(address: number): number {
    let [low, high] = [0, this.#children.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (endOf(this.#children[middle] as Child) > address) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  #overlapping(range: Range): Child[] {
    const found = this.#children.slice(this.#indexOf(range.base), this.#indexOf(endOf(range)) + 1);
    return found.filter(({ base }) => base < endOf(range));
  }

  #mappingsCovering(range: Range, mayEnterRegions: boolean, ifUnmapped: number): Mapping[] {
    const mappings = this.#overlapping(range).flatMap((child) => {
      if (!isRegion(child)) return partOf(child, range);
      if (!mayEnterRegions) throw new ZxError(Status.ACCESS_DENIED);
      return child.#mappingsCovering(overlapOf(child, range), true, ifUnmapped);
    });
    if (mappings.reduce((sum, { size }) => sum + size, 0) < range.size) throw new ZxError(ifUnmapped);
    return mappings;
  }

  #setPermissions(range: Range, permissions: number): void {
    for (const child of this.#overlapping(range)) {
      if (isRegion(child)) child.#setPermissions(range, permissions);
      else if (child.permissions !== permissions) {
        const changed = { ...partOf(child, range), permissions };
        child.vmo.addMapping();
        this.#cut(changed);
        this.#insert(changed);
      }
    }
  }

  #insert(child: Child): void {
    this.#children.splice(this.#indexOf(child.base), 0, child);
  }

  /** Forgets what is in a range. A mapping keeps its parts on either side. */
  #cut(range: Range): void {
    const sides = [
      { base: this.base, size: range.base - this.base },
      { base: endOf(range), size: endOf(this) - endOf(range) },
    ];
    for (const child of this.#overlapping(range)) {
      const rest = isRegion(child) ? [] : sides.map((side) => partOf(child, side)).filter(({ size }) => size > 0);
      this.#children.splice(this.#indexOf(child.base), 1, ...rest);
      for (const { vmo } of rest) vmo.addMapping();
      if (isRegion(child)) child.discard();
      else child.vmo.removeMapping();
    }
  }
}

/** The rights `READ`, `WRITE` and `EXECUTE` are in the order of the permissions. */
export const rightsFor = (permissions: number): number => permissions * Rights.READ;
export const permissionsOf = (rights: number): number => (rights >> 2) & Permissions.ALL;

const isRegion = (child: Child): child is VmarObject => child instanceof VmarObject;
const endOf = ({ base, size }: Range): number => base + size;
const contains = (outer: Range, inner: Range): boolean => outer.base <= inner.base && endOf(inner) <= endOf(outer);

function overlapOf(a: Range, b: Range): Range {
  const base = Math.max(a.base, b.base);
  return { base, size: Math.min(endOf(a), endOf(b)) - base };
}

function partOf(mapping: Mapping, range: Range): Mapping {
  const part = overlapOf(mapping, range);
  return { ...mapping, ...part, vmoOffset: mapping.vmoOffset + part.base - mapping.base };
}
