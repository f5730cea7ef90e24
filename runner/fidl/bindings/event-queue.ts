export interface ReceivedEvent {
  readonly name: string;
  readonly payload: unknown;
}

export interface EventReader {
  /** Undefined to take an event of any name. */
  readonly name: string | undefined;
  resolve(event: ReceivedEvent): void;
  reject(error: Error): void;
}

/** A client's events. Each goes to the oldest reader that wants it, or to its handler, or else waits for one. */
export class EventQueue {
  readonly readers = new Set<EventReader>();
  readonly #handlers = new Map<string, (payload: unknown) => unknown>();
  readonly #unread = new Set<ReceivedEvent>();

  push(event: ReceivedEvent): void {
    for (const reader of this.readers) {
      if (!wants(reader, event)) continue;
      this.readers.delete(reader);
      return reader.resolve(event);
    }
    const handler = this.#handlers.get(event.name);
    if (handler) handler(event.payload);
    else this.#unread.add(event);
  }

  /** The oldest event that has this name, or any name. */
  takeUnread(name: string | undefined): ReceivedEvent | undefined {
    for (const event of this.#unread) if (wants({ name }, event) && this.#unread.delete(event)) return event;
    return undefined;
  }

  setHandlers(handlers: Iterable<readonly [string, (payload: unknown) => unknown]>): void {
    for (const [name, handler] of handlers) this.#handlers.set(name, handler);
    for (const event of this.#unread) {
      if (this.#handlers.has(event.name) && this.#unread.delete(event)) this.push(event);
    }
  }

  rejectReaders(error: Error): void {
    for (const reader of this.readers) reader.reject(error);
    this.readers.clear();
  }
}

function wants({ name }: Pick<EventReader, "name">, event: ReceivedEvent): boolean {
  return name === undefined || name === event.name;
}
