import { Status, ZxError } from "realm-runner";
import type { DeviceInfo } from "realm-runner/fidl/fuchsia.hardware.network";
import type { DeviceImplInfo } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { DESCRIPTOR_VERSION, DESCRIPTOR_WORDS } from "../descriptors.ts";

/** As many indices as a FIFO can hold. */
const MAX_DEPTH = 2048;

/** The driver's `DeviceImplInfo`, with every field present. */
export type Limits = Required<Omit<DeviceImplInfo, "deviceFeatures">>;

/** Throws `NOT_SUPPORTED` if the driver's limits are invalid. */
export function limitsOf(info: DeviceImplInfo): Limits {
  const limits: Limits = {
    txDepth: 0,
    rxDepth: 0,
    rxThreshold: 0,
    maxBufferParts: 1,
    maxBufferLength: 0,
    bufferAlignment: 0,
    minRxBufferLength: 0,
    minTxBufferLength: 0,
    txHeadLength: 0,
    txTailLength: 0,
    rxAccel: [],
    txAccel: [],
    ...info,
  };
  const fault = errorIn(limits);
  if (fault) throw new ZxError(Status.NOT_SUPPORTED, `the driver's ${fault}`);
  return limits;
}

function errorIn({ bufferAlignment, rxDepth, txDepth, rxThreshold }: Limits): string | undefined {
  if (bufferAlignment === 0) return "buffer_alignment is 0 or absent";
  for (const [name, depth] of Object.entries({ rx_depth: rxDepth, tx_depth: txDepth })) {
    if (depth < 1 || depth > MAX_DEPTH) return `${name} is ${depth}, and must be from 1 to ${MAX_DEPTH}`;
  }
  return rxThreshold > rxDepth ? `rx_threshold of ${rxThreshold} is over its rx_depth of ${rxDepth}` : undefined;
}

/** Twice the driver's, so that a client can have the next batch ready. */
export function fifoDepth(driverDepth: number): number {
  return Math.min(2 * driverDepth, MAX_DEPTH);
}

export function deviceInfoOf(limits: Limits): DeviceInfo {
  return {
    minDescriptorLength: DESCRIPTOR_WORDS,
    descriptorVersion: DESCRIPTOR_VERSION,
    baseInfo: {
      rxDepth: fifoDepth(limits.rxDepth),
      txDepth: fifoDepth(limits.txDepth),
      bufferAlignment: limits.bufferAlignment,
      ...(limits.maxBufferLength > 0 && { maxBufferLength: limits.maxBufferLength }),
      minRxBufferLength: limits.minRxBufferLength,
      minTxBufferLength: limits.minTxBufferLength,
      minTxBufferHead: limits.txHeadLength,
      minTxBufferTail: limits.txTailLength,
      maxBufferParts: limits.maxBufferParts,
      rxAccel: limits.rxAccel,
      txAccel: limits.txAccel,
    },
  };
}
