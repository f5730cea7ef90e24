import { Rights, Status, type Vmo, ZxError } from "realm-runner";
import { MAX_DESCRIPTOR_CHAIN, MAX_PORTS, type SessionInfo } from "realm-runner/fidl/fuchsia.hardware.network";
import { DESCRIPTOR_VERSION, DESCRIPTOR_WORDS, Descriptors, type Extent, type FrameHeader } from "../descriptors.ts";
import type { Limits } from "./limits.ts";

/** A client lent a descriptor that breaks a rule, which ends its session. */
export class BadDescriptor extends Error {
  constructor(index: number, fault: string) {
    super(`descriptor ${index} ${fault}`);
  }
}

/** A session's two VMOs. The client can write to them at any time, so each value is read once, and then checked. */
export class SessionMemory {
  readonly descriptors: Descriptors;
  readonly data: Uint8Array;
  readonly #limits: Limits;

  /** Throws `ZxError` with the status for `OpenSession`. */
  constructor(info: SessionInfo, limits: Limits) {
    const descriptors = required(info.descriptors, "descriptors");
    const data = required(info.data, "data");
    const version = required(info.descriptorVersion, "descriptor_version");
    const words = required(info.descriptorLength, "descriptor_length");
    const count = required(info.descriptorCount, "descriptor_count");
    if (version !== DESCRIPTOR_VERSION) {
      throw new ZxError(Status.NOT_SUPPORTED, `descriptor_version is ${version}, not ${DESCRIPTOR_VERSION}`);
    }
    if (words < DESCRIPTOR_WORDS) throw invalid(`descriptor_length is ${words} words, under ${DESCRIPTOR_WORDS}`);
    const table = mapped(descriptors, "descriptors");
    if (count * words * 8 > table.length) throw invalid(`${count} descriptors do not fit in ${table.length} bytes`);
    this.descriptors = new Descriptors(table, count, words);
    this.data = mapped(data, "data");
    this.#limits = limits;
  }

  /** This and the next two throw `BadDescriptor`. */
  rxExtent(index: number): Extent {
    const extent = this.#extent(index);
    const { minRxBufferLength } = this.#limits;
    if (this.descriptors.chainLength(index) !== 0)
      throw new BadDescriptor(index, "is rx space, and may not be a chain");
    if (extent.length < minRxBufferLength) {
      throw new BadDescriptor(
        index,
        `has ${extent.length} bytes, under the min_rx_buffer_length of ${minRxBufferLength}`,
      );
    }
    return extent;
  }

  txHeader(index: number): FrameHeader {
    this.#requireIndex(index);
    const header = this.descriptors.header(index);
    if (header.base >= MAX_PORTS)
      throw new BadDescriptor(index, `names port ${header.base}, and ids are under ${MAX_PORTS}`);
    return header;
  }

  /** The parts of the frame whose first descriptor is `first`. */
  txChain(first: number): Extent[] {
    const { txHeadLength, txTailLength, minTxBufferLength } = this.#limits;
    const links = this.descriptors.chainLength(first);
    if (links >= MAX_DESCRIPTOR_CHAIN) {
      throw new BadDescriptor(first, `has a chain_length of ${links}, and the most is ${MAX_DESCRIPTOR_CHAIN - 1}`);
    }
    let index = first;
    let extent = this.#extent(index);
    if (extent.head < txHeadLength)
      throw new BadDescriptor(index, `has a head under the driver's ${txHeadLength} bytes`);
    const chain = [extent];
    let total = extent.length;
    for (let left = links - 1; left >= 0; left--) {
      index = this.descriptors.next(index);
      extent = this.#extent(index);
      if (this.descriptors.chainLength(index) !== left)
        throw new BadDescriptor(index, `must have a chain_length of ${left}`);
      chain.push(extent);
      total += extent.length;
    }
    if (extent.tail < txTailLength)
      throw new BadDescriptor(index, `has a tail under the driver's ${txTailLength} bytes`);
    if (total < minTxBufferLength) {
      throw new BadDescriptor(first, `has ${total} bytes, under the min_tx_buffer_length of ${minTxBufferLength}`);
    }
    return chain;
  }

  #extent(index: number): Extent {
    this.#requireIndex(index);
    const extent = this.descriptors.extent(index);
    if (extent.offset + extent.head + extent.length + extent.tail <= this.data.length) return extent;
    throw new BadDescriptor(index, `runs past the ${this.data.length} bytes of the data VMO`);
  }

  #requireIndex(index: number): void {
    const { count } = this.descriptors;
    if (index >= count) throw new BadDescriptor(index, `is out of range: there are ${count}`);
  }
}

function mapped(vmo: Vmo, name: string): Uint8Array {
  const needed = Rights.READ | Rights.WRITE | Rights.MAP;
  if ((vmo.rights & needed) !== needed) throw invalid(`the ${name} VMO needs the rights READ, WRITE and MAP`);
  if (vmo.rights & Rights.RESIZE) throw invalid(`the ${name} VMO is resizable`);
  return vmo.map();
}

function required<T>(value: T | undefined, name: string): T {
  if (value === undefined) throw invalid(`session_info has no ${name}`);
  return value;
}

function invalid(fault: string): ZxError {
  return new ZxError(Status.INVALID_ARGS, fault);
}
