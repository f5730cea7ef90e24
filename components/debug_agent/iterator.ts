import { type Connection, close } from "realm-runner";

/** For a handler that is about to return an iterator's last reply, which the epitaph must follow. */
export function endAfterReply<P>(connection: Connection<P>, epitaph: number): void {
  setImmediate(() => close(connection, epitaph));
}
