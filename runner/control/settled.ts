import { host } from "../kernel/index.ts";
import type { Realm } from "../realm/index.ts";

const TURNS = 1000;
const LONGEST_WAIT_MS = 3000;
/** A realm with a timer set is never idle, whether or not a worker is still busy. This is ample for one to start. */
const WAIT_WITH_TIMERS_MS = 400;

/**
 * Resolves when programs have loaded and done what they can at once, so that the next command sees the effects of this
 * one. A realm that stays busy is waited for only briefly.
 */
export async function settled({ kernel: { scheduler } }: Realm): Promise<void> {
  const timers: NodeJS.Timeout[] = [];
  const after = (milliseconds: number): Promise<void> =>
    new Promise((resolve) => timers.push(host.setTimeout(resolve, milliseconds)));
  const tooLong = after(LONGEST_WAIT_MS);
  const rest = async (): Promise<void> => {
    await scheduler.settle(TURNS);
    const grace = after(WAIT_WITH_TIMERS_MS).then(() => (scheduler.nextDeadline === undefined ? tooLong : undefined));
    await Promise.race([scheduler.idle(), grace]);
  };
  await Promise.race([rest(), tooLong]);
  for (const timer of timers) host.clearTimeout(timer);
}
