import { ProcessLimbo } from "../../../generated/fidl/fuchsia.exception.ts";
import { MethodError, type ProxyOf } from "../../fidl/bindings/index.ts";
import { type Cancel, keepHostAlive, Status, ZxError } from "../../kernel/index.ts";
import type { Realm } from "../../realm/index.ts";
import { UserError } from "../../source/index.ts";
import { connectToBundled, heldIn } from "../../tools/control/index.ts";
import { printNotice } from "./report.ts";

/** Activates limbo. While it holds a process the run stays up, and says how to reach it under `name`. */
export async function keepCrashes(realm: Realm, name: string | undefined): Promise<void> {
  const limbo = await connectToBundled(realm, realm.kernel.startHostProcess("realm run"), "limbo", ProcessLimbo);
  await limbo.setActive({ active: true }).catch((error: unknown) => {
    throw error instanceof ZxError ? new UserError(`limbo cannot be activated: ${error.message}`) : error;
  });
  void follow(limbo, name === undefined ? "" : ` --name ${name}`);
}

async function follow(limbo: ProxyOf<ProcessLimbo>, nameFlag: string): Promise<void> {
  let letGo: Cancel | undefined;
  const told = new Set<string>();
  for (;;) {
    try {
      const { exceptionList } = await limbo.watchProcessesWaitingOnException();
      for (const { process, thread } of exceptionList) for (const handle of [process, thread]) handle?.close();
      letGo?.();
      letGo = exceptionList.length > 0 ? keepHostAlive() : undefined;
      for (const { name, pid } of await heldIn(limbo)) {
        if (!told.has(pid)) printNotice(adviceOn(name, pid, nameFlag));
        told.add(pid);
      }
    } catch (error) {
      letGo?.();
      if (!(await isActiveAgain(limbo, error))) return;
    }
  }
}

/** False once the realm has shut down. */
async function isActiveAgain(limbo: ProxyOf<ProcessLimbo>, error: unknown): Promise<boolean> {
  if (error instanceof ZxError) return false;
  if (!(error instanceof MethodError)) throw error;
  const isOff = error.error === Status.CANCELED || error.error === Status.UNAVAILABLE;
  return (
    isOff &&
    limbo.watchActive().then(
      () => true,
      () => false,
    )
  );
}

function adviceOn(name: string, pid: string, nameFlag: string): string {
  return [
    `${name} has crashed, and waits in limbo. The realm stays up until it is let go, or Ctrl-C. In another terminal:`,
    `  realm debug --attach${nameFlag} -e "attach ${pid}"`,
    `  realm limbo list${nameFlag}`,
    `  realm limbo release ${pid}${nameFlag}`,
  ].join("\n");
}
