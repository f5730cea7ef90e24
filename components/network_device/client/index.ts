// `realm-runner/network`: a client of `fuchsia.hardware.network.Device`, for programs and tests.
export { type OpenOptions, openSession } from "./open.ts";
export { listPorts, macAddressOf } from "./ports.ts";
export type { Frame } from "./receiver.ts";
export type { SendOptions } from "./sender.ts";
export type { NetworkSession } from "./session.ts";
