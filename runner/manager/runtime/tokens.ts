import { type EventPair, type Handle, Signals, type Zx } from "../../kernel/index.ts";
import { type Capability, Held } from "./capability.ts";

/** The handles that programs hold for capabilities. The manager keeps the peer of each, to see when it closes. */
export class Tokens {
  /** By the koid of the program's end. */
  readonly #held = new Held<bigint>();
  readonly #zx: Zx;

  constructor(zx: Zx) {
    this.#zx = zx;
  }

  issue(capability: Capability): EventPair {
    const [kept, token] = this.#zx.createEventPair();
    this.register(kept, capability);
    return token;
  }

  /** Makes the peer of `kept` a token. */
  register(kept: Handle, capability: Capability): void {
    const forget = this.remember(kept, capability);
    // A handle that lacks the right to wait is never seen to close.
    void kept.wait(Signals.PEER_CLOSED).then(
      () => {
        forget();
        kept.close();
      },
      () => {},
    );
  }

  /** As `register`, for a caller that watches `kept` itself. Returns the function to call when the peer closes. */
  remember(kept: Handle, capability: Capability): () => void {
    const { relatedKoid } = kept.info();
    this.#held.set(relatedKoid, capability);
    return () => this.#held.delete(relatedKoid);
  }

  isRegistered(kept: Handle): boolean {
    return this.#held.get(kept.info().relatedKoid) !== undefined;
  }

  /** Closes the token. Unless the caller holds the capability, it may be dropped once this turn has ended. */
  redeem(token: Handle): Capability | undefined {
    using handle = token;
    return this.#held.get(handle.koid);
  }
}
