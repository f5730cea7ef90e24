import type { ObjectType } from "../constants.ts";
import { Handle, orShouldWait } from "./handle.ts";

/** One end of an IOBuffer, such as `LogSink.OnInit` gives a program to write its log records to. */
export class IoBuffer extends Handle {
  declare readonly type: typeof ObjectType.IOB;

  /** `zx_iob_writev`, with the vectors joined. It never waits, and throws `NO_SPACE` if the ring is full. */
  write(record: Uint8Array, region = 0): void {
    this.caller.sys.iobWrite(this.value, region, record);
  }

  /** The oldest record that the other end wrote. Throws `SHOULD_WAIT` if there is none. */
  read(): Uint8Array {
    return orShouldWait(this.tryRead());
  }

  /** As `read`, with undefined in place of `SHOULD_WAIT`. */
  tryRead(): Uint8Array | undefined {
    return this.caller.sys.iobRead(this.value);
  }
}
