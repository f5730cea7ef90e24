import type { LogRecord } from "../../../manager/index.ts";

const BATCH = 500;
/** How far a follower may fall behind before it misses records. */
const MAX_BACKLOG = 10_000;

/** The records that one client has yet to be sent. It is bounded, so one that stops reading costs the realm little. */
export class Backlog {
  #records: LogRecord[];
  #dropped: number;
  #isFinished = false;
  #wake = (): void => {};

  constructor(records: LogRecord[], dropped: number) {
    this.#records = records;
    this.#dropped = dropped;
  }

  add(record: LogRecord): void {
    if (this.#records.length >= 2 * MAX_BACKLOG) this.#dropped += this.#records.splice(0, MAX_BACKLOG).length;
    this.#records.push(record);
    this.#wake();
  }

  finish(): void {
    this.#isFinished = true;
    this.#wake();
  }

  async *batches(): AsyncGenerator<{ dropped: number; records: LogRecord[] }> {
    for (;;) {
      const [records, dropped] = [this.#records, this.#dropped];
      [this.#records, this.#dropped] = [[], 0];
      if (dropped > 0) yield { dropped, records: [] };
      for (let from = 0; from < records.length; from += BATCH)
        yield { dropped: 0, records: records.slice(from, from + BATCH) };
      if (this.#records.length > 0) continue;
      if (this.#isFinished) return;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }
}
