import { ObjectType, PAGE_BYTES, Rights, Signals } from "../constants.ts";
import { Status, ZxError } from "../status.ts";
import type { Core } from "./core.ts";
import { KernelObject } from "./object.ts";
import { HeapMemory, type VmoMemory } from "./vmo-memory.ts";

/** What a VMO shares with its slices and references. */
export interface Pages {
  /** The ELF runner replaces it when a native program first maps the VMO. */
  memory: VmoMemory;
  size: number;
  contentSize: number;
  readonly isResizable: boolean;
  /** The VMOs that have them. */
  users: number;
}

export function createPages(
  size: number,
  isResizable: boolean,
  createMemory = (bytes: number): VmoMemory => new HeapMemory(bytes, isResizable),
): Pages {
  const rounded = roundToPages(size);
  return { memory: createMemory(rounded), size: rounded, contentSize: size, isResizable, users: 0 };
}

/** The part of its pages that a slice has. */
export interface Slice {
  readonly offset: number;
  readonly size: number;
}

export class VmoObject extends KernelObject {
  readonly type = ObjectType.VMO;
  readonly defaultRights: number;
  override name = "";
  readonly pages: Pages;
  readonly slice: Slice | undefined;
  readonly parent: VmoObject | undefined;
  #children: Set<VmoObject> | undefined;
  mappingCount = 0;
  #isDestroyed = false;

  constructor(core: Core, pages: Pages, parent?: VmoObject, slice?: Slice) {
    super(core, Signals.VMO_ZERO_CHILDREN);
    this.defaultRights = 0xd0ef | (pages.isResizable ? Rights.RESIZE : 0);
    this.pages = pages;
    this.parent = parent;
    this.slice = slice;
    pages.users++;
    if (!parent) return;
    parent.#children = (parent.#children ?? new Set()).add(this);
    parent.setSignal(Signals.VMO_ZERO_CHILDREN, false);
  }

  get childCount(): number {
    return this.#children?.size ?? 0;
  }

  /** On Zircon it would. Here a snapshot is a copy, but what Zircon then refuses is refused. */
  get sharesPagesWithSnapshot(): boolean {
    const isOwn = ({ pages }: VmoObject): boolean => pages === this.pages;
    if (this.parent) return !isOwn(this.parent) || this.parent.sharesPagesWithSnapshot;
    return ![...(this.#children ?? [])].every(isOwn);
  }

  get size(): number {
    return this.slice?.size ?? this.pages.size;
  }

  get contentSize(): number {
    return this.slice?.size ?? this.pages.contentSize;
  }

  /** Where a range is in its pages. Throws `OUT_OF_RANGE` unless all of it is in the VMO. */
  locate(offset: number, length: number): number {
    if (isSize(offset) && isSize(length) && offset + length <= this.size) return (this.slice?.offset ?? 0) + offset;
    throw new ZxError(Status.OUT_OF_RANGE, `${length} bytes at ${offset} do not fit in a VMO of ${this.size}`);
  }

  read(offset: number, length: number): Uint8Array {
    const start = this.locate(offset, length);
    const bytes = new Uint8Array(length);
    this.pages.memory.read(start, bytes);
    return bytes;
  }

  write(offset: number, bytes: Uint8Array): void {
    this.pages.memory.write(this.locate(offset, bytes.length), bytes);
  }

  view(): Uint8Array {
    return this.pages.memory.view(this.locate(0, this.size), this.size);
  }

  resize(size: number): void {
    const { pages } = this;
    if (!pages.isResizable) throw new ZxError(Status.UNAVAILABLE, "the VMO was not created resizable");
    const rounded = roundToPages(size);
    pages.memory.resize(rounded);
    pages.memory.write(size, new Uint8Array(rounded - size));
    pages.size = rounded;
    pages.contentSize = size;
  }

  setContentSize(size: number): void {
    if (!isSize(size)) throw new ZxError(Status.OUT_OF_RANGE, `${size} is not a size`);
    if (!this.slice) this.pages.contentSize = size;
  }

  addMapping(): void {
    this.mappingCount++;
  }

  removeMapping(): void {
    this.mappingCount--;
    this.#destroyIfUnused();
  }

  override onZeroHandles(): void {
    this.#destroyIfUnused();
  }

  #destroyIfUnused(): void {
    if (this.#isDestroyed || this.handleCount + this.mappingCount > 0) return;
    this.#isDestroyed = true;
    if (--this.pages.users === 0) this.pages.memory.close();
    // A VMO counts as its parent's child for as long as it has children of its own.
    for (let gone: VmoObject = this; gone.parent && gone.#isDestroyed && gone.childCount === 0; gone = gone.parent) {
      gone.parent.#children?.delete(gone);
      gone.parent.setSignal(Signals.VMO_ZERO_CHILDREN, gone.parent.childCount === 0);
    }
  }
}

function isSize(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

export function roundUpToPage(size: number): number {
  return Math.ceil(size / PAGE_BYTES) * PAGE_BYTES;
}

function roundToPages(size: number): number {
  if (!isSize(size)) throw new ZxError(Status.OUT_OF_RANGE, `a VMO cannot hold ${size} bytes`);
  return roundUpToPage(size);
}
