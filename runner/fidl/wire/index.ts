export { decode, type Encoded, encode } from "./codec.ts";
export type * from "./descriptor.ts";
export { UNKNOWN_KEY } from "./descriptor.ts";
export { DecodeError, EncodeError } from "./errors.ts";
export { type Disposition, OBJECT_TYPES, RIGHTS, SAME_RIGHTS, type WireHandle } from "./handle.ts";
export { fromJson, type Json, jsonPath, toJson } from "./json.ts";
export { alignTo, MAX_MESSAGE_BYTES, MAX_MESSAGE_HANDLES } from "./limits.ts";
export type * from "./protocol.ts";
export { UNKNOWN_METHOD } from "./protocol.ts";
