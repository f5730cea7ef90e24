import { ExceptionType, ProcessLimbo } from "../../../../generated/fidl/fuchsia.exception.ts";
import { MethodError, type ProxyOf } from "../../../fidl/bindings/index.ts";
import { processOf, statusName, ZxError } from "../../../kernel/index.ts";
import type { Realm } from "../../../realm/index.ts";
import { UserError } from "../../../source/index.ts";
import { connectToBundled } from "../bundled.ts";
import type { Handlers } from "./request.ts";

/** Koids are decimal strings. */
export interface HeldProcess {
  readonly name: string;
  readonly pid: string;
  readonly thread: string;
  readonly tid: string;
  readonly exception: string;
}

export const LIMBO_REQUESTS = {
  limboSetActive: ({ active }, { realm }) =>
    withLimbo(realm, async (limbo, wasActive) => {
      await limbo.setActive({ active });
      return { active, changed: active !== wasActive };
    }),

  limboList: (_, { realm }) =>
    withLimbo(realm, async (limbo, active) => ({ active, processes: active ? await heldIn(limbo) : [] })),

  /** `error` is the name of a status. */
  limboRelease: ({ pid }, { realm }) =>
    withLimbo(realm, async (limbo, active): Promise<{ active: boolean; released: boolean; error?: string }> => {
      if (!active) return { active, released: false };
      try {
        await limbo.releaseProcess({ processKoid: BigInt(pid) });
        return { active, released: true };
      } catch (error) {
        if (!(error instanceof MethodError)) throw error;
        return { active, released: false, error: statusName(error.error as number) };
      }
    }),
} satisfies Partial<Handlers>;

export async function heldIn(limbo: ProxyOf<ProcessLimbo>): Promise<HeldProcess[]> {
  const { exceptionList } = await limbo.listProcessesWaitingOnException();
  return exceptionList.map(({ info, processName = "", threadName = "" }) => ({
    name: processName,
    pid: String(info?.processKoid),
    thread: threadName,
    tid: String(info?.threadKoid),
    exception: `ZX_EXCP_${Object.entries(ExceptionType).find(([, type]) => type === info?.type)?.[0]}`,
  }));
}

async function withLimbo<T>(
  realm: Realm,
  use: (limbo: ProxyOf<ProcessLimbo>, active: boolean) => Promise<T>,
): Promise<T> {
  const zx = realm.kernel.startHostProcess("realm limbo");
  try {
    const limbo = await connectToBundled(realm, zx, "limbo", ProcessLimbo);
    return await use(limbo, (await limbo.getActive()).isActive);
  } catch (error) {
    throw error instanceof ZxError ? new UserError(`limbo did not answer: ${error.message}`) : error;
  } finally {
    processOf(zx).kill(0);
  }
}
