import { Rights } from "../constants.ts";
import { Status, ZxError } from "../status.ts";
import { ChannelObject } from "./channel.ts";
import type { Core } from "./core.ts";
import { HandleEntry } from "./handle-table.ts";
import { PeeredObject } from "./object.ts";

/** The kernel's end of one exception channel. */
export interface ExceptionHandler {
  readonly channel: ChannelObject;
  /** One of `ExceptionChannelType`. */
  readonly type: number;
  /** The rights of the task handle that made the channel, which limit the handles that an exception gives out. */
  readonly rights: number;
}

/** A task's exception channels of one kind. */
export class Exceptionate {
  readonly #type: number;
  readonly #capacity: number;
  #handlers: ExceptionHandler[] = [];

  constructor(type: number, capacity = 1) {
    this.#type = type;
    this.#capacity = capacity;
  }

  /** Those that are still open, oldest first. */
  get handlers(): ExceptionHandler[] {
    this.#handlers = this.#handlers.filter(({ channel }) => channel.peer);
    return this.#handlers;
  }

  bind(core: Core, rights: number): HandleEntry {
    if (this.handlers.length >= this.#capacity) {
      throw new ZxError(Status.ALREADY_BOUND, "the task has as many exception channels of this kind as it can");
    }
    const [channel, theirs] = PeeredObject.pair(() => new ChannelObject(core));
    this.#handlers.push({ channel, type: this.#type, rights });
    return new HandleEntry(theirs, Rights.TRANSFER | Rights.WAIT | Rights.READ);
  }

  shutDown(): void {
    for (const { channel } of this.#handlers.splice(0)) channel.onZeroHandles("the task has ended");
  }
}
