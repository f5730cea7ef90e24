import { Limits, ObjectType, Signals } from "../constants.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import type { Core } from "./core.ts";

const ENCODER = new TextEncoder();
/** For measuring how much of a name fits. */
const NAME_BUFFER = new Uint8Array(Limits.NAME_BYTES);

type Observer = (signals: number, before: number) => void;

/** Whatever a handle refers to. */
export abstract class KernelObject {
  abstract readonly type: number;
  abstract readonly defaultRights: number;
  readonly core: Core;
  readonly koid: bigint;
  /** The bits that `signal` may change. */
  readonly userSignals: number = Signals.USER_ALL;
  /** Undefined on the types that have no name. */
  name: string | undefined;
  signals: number;
  handleCount = 0;
  #observers: Set<Observer> | undefined;
  #portObservers: Set<Observer> | undefined;

  constructor(core: Core, signals: number = Signals.NONE) {
    this.core = core;
    this.koid = core.newKoid();
    this.signals = signals;
  }

  get relatedKoid(): bigint {
    return 0n;
  }

  rename(name: string): void {
    this.name = name.slice(0, ENCODER.encodeInto(name, NAME_BUFFER).read);
  }

  updateSignals(clear: number, set: number): void {
    const before = this.signals;
    this.signals = (before & ~clear) | set;
    if (this.signals === before) return;
    if (this.#observers) for (const observer of this.#observers) observer(this.signals, before);
    if (this.#portObservers?.size) {
      for (const observer of [...this.#portObservers].reverse()) observer(this.signals, before);
    }
  }

  setSignal(bit: number, isSet: boolean): void {
    this.updateSignals(bit, isSet ? bit : 0);
  }

  observe(observer: Observer): Cancel {
    this.#observers ??= new Set();
    this.#observers.add(observer);
    return () => this.#observers?.delete(observer);
  }

  /** As `observe`, but the newest is told first. That is Zircon's order, and a port's packets show it. */
  observeForPort(observer: Observer): Cancel {
    this.#portObservers ??= new Set();
    this.#portObservers.add(observer);
    return () => this.#portObservers?.delete(observer);
  }

  /** The last handle has closed. `reason` is for people, and is our addition to Zircon. */
  onZeroHandles(_reason?: string): void {}
}

/** One end of a pair. */
export abstract class PeeredObject extends KernelObject {
  /** Undefined once the other end has closed. */
  peer: this | undefined;
  /** Why the other end closed, if that is known. */
  peerCloseReason: string | undefined;
  #peerKoid = 0n;

  static pair<End extends PeeredObject>(create: () => End): [End, End] {
    const [a, b] = [create(), create()];
    PeeredObject.join(a, b);
    a.#peerKoid = b.koid;
    b.#peerKoid = a.koid;
    return [a, b];
  }

  protected static join<End extends PeeredObject>(a: End, b: End): void {
    a.peer = b;
    b.peer = a;
  }

  override get relatedKoid(): bigint {
    return this.#peerKoid;
  }

  requirePeer(): this {
    if (!this.peer) throw this.peerClosedError();
    return this.peer;
  }

  peerClosedError(): ZxError {
    return new ZxError(Status.PEER_CLOSED, this.peerCloseReason);
  }

  override onZeroHandles(reason?: string): void {
    const { peer } = this;
    if (!peer) return;
    this.peer = peer.peer = undefined;
    peer.peerCloseReason = reason;
    peer.onPeerClosed();
  }

  protected onPeerClosed(): void {
    this.updateSignals(Signals.WRITABLE, Signals.PEER_CLOSED);
  }
}

export class EventObject extends KernelObject {
  readonly type = ObjectType.EVENT;
  readonly defaultRights = 0xd003;
  override readonly userSignals = Signals.USER_ALL | Signals.SIGNALED;
}

export class EventPairObject extends PeeredObject {
  readonly type = ObjectType.EVENTPAIR;
  readonly defaultRights = 0xf003;
  override readonly userSignals = Signals.USER_ALL | Signals.SIGNALED;
}
