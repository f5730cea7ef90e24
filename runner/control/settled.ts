import { host } from "../kernel/index.ts";
import type { Realm } from "../realm/index.ts";

const TURNS = 1000;
const ROUNDS = 50;
const LONGEST_WAIT_MS = 3000;

/**
 * Resolves when programs have loaded and done what they can without time passing, so that the next command sees the
 * effects of this one. A realm that stays busy is waited for only briefly.
 */
export async function settled(realm: Realm): Promise<void> {
  const { scheduler } = realm.kernel;
  const rest = async (): Promise<void> => {
    for (let round = 0, before = -2; round < ROUNDS && scheduler.steps > before + 1; round++) {
      before = scheduler.steps;
      // A worker answers only once it has finished its turn.
      await realm.activities();
      await scheduler.settle(TURNS);
    }
  };
  let timer: NodeJS.Timeout | undefined;
  const tooLong = new Promise((resolve) => {
    timer = host.setTimeout(resolve, LONGEST_WAIT_MS);
  });
  await Promise.race([rest(), tooLong]).finally(() => host.clearTimeout(timer));
}
