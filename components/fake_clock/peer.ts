// A client may close its end of an eventpair at any moment, or hand over one with too few rights. Neither is a fault.
import { type EventPair, Signals, ZxError } from "realm-runner";

/** Returns whether the client's end could be reached. */
export function signalPeer(end: EventPair, { clear = 0, set = 0 }: { clear?: number; set?: number }): boolean {
  try {
    end.signalPeer(clear, set);
    return true;
  } catch (error) {
    if (error instanceof ZxError) return false;
    throw error;
  }
}

/** `then` is not called if `end` itself is closed first. */
export function whenPeerCloses(end: EventPair, then: () => void): void {
  end.wait(Signals.PEER_CLOSED).then(then, () => {});
}
