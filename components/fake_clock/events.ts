import { type EventPair, Signals } from "realm-runner";
import { signalPeer, whenPeerCloses } from "./peer.ts";
import type { Timeline } from "./timeline.ts";

interface Registration {
  readonly end: EventPair;
  unschedule?: () => void;
}

/** The eventpairs that clients have registered, by the koid of the end that the client kept. */
export class Events {
  readonly #registrations = new Map<bigint, Registration>();
  readonly #onForget: () => void;

  constructor(onForget: () => void) {
    this.#onForget = onForget;
  }

  /** Takes ownership of `end`, and keeps it for as long as its peer is open. */
  register(end: EventPair, timeline: Timeline, time: bigint): void {
    const koid = end.info().relatedKoid;
    if (this.#registrations.has(koid)) end.close();
    else {
      this.#registrations.set(koid, { end });
      whenPeerCloses(end, () => this.#forget(koid));
    }
    this.reschedule(koid, timeline, time);
  }

  /** Returns whether the pair is registered. */
  reschedule(koid: bigint, timeline: Timeline, time: bigint): boolean {
    const registration = this.#registrations.get(koid);
    if (!registration) return false;
    this.cancel(koid);
    const fire = (): void => void signalPeer(registration.end, { set: Signals.SIGNALED });
    if (time <= timeline.now) fire();
    else registration.unschedule = timeline.events.add(time, fire);
    return true;
  }

  cancel(koid: bigint): void {
    const registration = this.#registrations.get(koid);
    if (!registration) return;
    registration.unschedule?.();
    signalPeer(registration.end, { clear: Signals.SIGNALED });
  }

  #forget(koid: bigint): void {
    this.cancel(koid);
    this.#registrations.get(koid)?.end.close();
    this.#registrations.delete(koid);
    this.#onForget();
  }
}
