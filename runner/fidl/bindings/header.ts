// The 16-byte header of a transactional message: txid, three flag bytes, the magic number, and the ordinal.
import { Status } from "../../kernel/index.ts";
import { ProtocolViolation } from "./errors.ts";

export const HEADER_BYTES = 16;

const WIRE_FORMAT_V2 = 0x02;
const FLEXIBLE = 0x80;
const MAGIC = 0x01;
const EPITAPH_ORDINAL = 2n ** 64n - 1n;

export function headerTemplate(ordinal: bigint, flexible: boolean, totalBytes = HEADER_BYTES): Uint8Array {
  const header = new Uint8Array(totalBytes);
  header.set([WIRE_FORMAT_V2, 0, flexible ? FLEXIBLE : 0, MAGIC], 4);
  new DataView(header.buffer).setBigUint64(8, ordinal, true);
  return header;
}

export function writeHeader(message: Uint8Array, template: Uint8Array, txid: number): void {
  message.set(template);
  writeInt32(message, 0, txid);
}

export function checkHeader(message: Uint8Array): void {
  if (message.length < HEADER_BYTES) {
    throw new ProtocolViolation(
      Status.INVALID_ARGS,
      `a message of ${message.length} bytes is too short for its header`,
    );
  }
  if (message[7] !== MAGIC) {
    throw new ProtocolViolation(
      Status.PROTOCOL_NOT_SUPPORTED,
      `a message has the magic number ${message[7]}, not ${MAGIC}`,
    );
  }
}

export const txidOf = (message: Uint8Array): number => readInt32(message, 0);
export const ordinalLowOf = (message: Uint8Array): number => readInt32(message, 8);
export const ordinalHighOf = (message: Uint8Array): number => readInt32(message, 12);
export const isFlexible = (message: Uint8Array): boolean => ((message[6] as number) & FLEXIBLE) !== 0;

export function ordinalOf(message: Uint8Array): bigint {
  return new DataView(message.buffer, message.byteOffset).getBigUint64(8, true);
}

export function epitaphMessage(status: number): Uint8Array {
  const message = headerTemplate(EPITAPH_ORDINAL, false, HEADER_BYTES + 8);
  writeInt32(message, HEADER_BYTES, status);
  return message;
}

/** The status in an epitaph, or undefined for any other message. */
export function epitaphOf(message: Uint8Array): number | undefined {
  if (ordinalLowOf(message) !== -1 || ordinalHighOf(message) !== -1) return undefined;
  if (txidOf(message) !== 0 || message.length !== HEADER_BYTES + 8 || readInt32(message, HEADER_BYTES + 4) !== 0) {
    throw new ProtocolViolation(Status.INVALID_ARGS, "an epitaph is malformed");
  }
  return readInt32(message, HEADER_BYTES);
}

/** The reply to a flexible method that the server does not know: a result union holding `framework_err`. */
export function unknownMethodReply(request: Uint8Array): Uint8Array {
  const [FRAMEWORK_ERR, INLINED] = [3, 1 << 16];
  const message = headerTemplate(ordinalOf(request), true, HEADER_BYTES + 16);
  writeInt32(message, 0, txidOf(request));
  writeInt32(message, HEADER_BYTES, FRAMEWORK_ERR);
  writeInt32(message, HEADER_BYTES + 8, Status.NOT_SUPPORTED);
  writeInt32(message, HEADER_BYTES + 12, INLINED);
  return message;
}

// By hand, because making a DataView for each message costs more than the rest of its header.
function readInt32(bytes: Uint8Array, at: number): number {
  return (
    (bytes[at] as number) |
    ((bytes[at + 1] as number) << 8) |
    ((bytes[at + 2] as number) << 16) |
    ((bytes[at + 3] as number) << 24)
  );
}

function writeInt32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
  bytes[at + 2] = value >> 16;
  bytes[at + 3] = value >> 24;
}
