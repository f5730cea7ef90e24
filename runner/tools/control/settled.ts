import { host } from "../../kernel/index.ts";
import type { Realm } from "../../realm/index.ts";

const TURNS = 1000;
const LONGEST_WAIT_MS = 3000;
const POLL_MS = 2;

/**
 * Resolves when programs have loaded and done what they can at once, so that the next command sees the effects of this
 * one. A realm that stays busy is waited for only briefly.
 */
export async function settled({ kernel: { scheduler } }: Realm): Promise<void> {
  let isTooLong = false;
  let limit: NodeJS.Timeout | undefined;
  const tooLong = new Promise((resolve) => {
    limit = host.setTimeout(resolve, LONGEST_WAIT_MS);
  }).then(() => {
    isTooLong = true;
  });
  const rest = async (): Promise<void> => {
    await scheduler.settle(TURNS);
    while (scheduler.isWorking && !isTooLong) await new Promise((resolve) => host.setTimeout(resolve, POLL_MS));
  };
  await Promise.race([rest(), tooLong]);
  host.clearTimeout(limit);
}
