// Helpers that work on either side of a connection.
import { type Channel, Status, waitFor, type Zx, ZxError } from "../../kernel/index.ts";
import { Binding, bindingOf } from "./binding.ts";
import { Client } from "./client.ts";
import { closeClient } from "./proxy.ts";
import { Server } from "./server.ts";
import type { Bound, UnknownInteraction } from "./types.ts";

type EitherSide = Bound<unknown, "client" | "server">;

const sideOf = (side: EitherSide): Binding => bindingOf(side, Binding, "a proxy or a connection");

/** Closes a proxy, whose pending calls then reject with `CANCELED`. Safe to repeat. */
export function close(proxy: Bound<unknown, "client">): void;
/** Closes a server's connection, with an epitaph if one is given. Safe to repeat. */
export function close(connection: Bound<unknown, "server">, epitaph?: number, reason?: string): void;
export function close(side: EitherSide, epitaph?: number, reason?: string): void {
  const binding = sideOf(side);
  if (binding instanceof Client) closeClient(binding);
  else if (binding instanceof Server) binding.closeWith(epitaph, reason);
}

/** Closes channels that may have been bound since they were handed out. A binding ends as if its owner had closed it. */
export function closeEnds(zx: Zx, ends: ReadonlySet<Channel | undefined>, reason: string): void {
  for (const waiter of [...zx.caller.waiters]) {
    if (waiter instanceof Binding && ends.has(waiter.channel))
      waiter.close(ZxError.stackless(Status.CANCELED, reason), reason);
  }
  for (const end of ends) end?.close(reason);
}

/** Calls `listener` once, when the connection ends, with the status and reason. */
export function onClosed(side: EitherSide, listener: (closure: ZxError) => void): void {
  sideOf(side).onClose(listener);
}

/** Resolves when the connection ends, with the status and reason. */
export function closed(side: EitherSide): Promise<ZxError> {
  const binding = sideOf(side);
  if (binding.closure) return Promise.resolve(binding.closure);
  const what = (): string => `its connection of ${binding.protocol.name} to close`;
  return waitFor(binding.channel.caller, what, (onResult) => binding.onClose(onResult));
}

/** Called for each flexible method or event that the peer sends and these bindings do not have. */
export function onUnknown(side: EitherSide, listener: (interaction: UnknownInteraction) => void): void {
  const binding = sideOf(side);
  binding.onUnknown = listener;
  binding.listen();
}
