import { close, open, url, waitForDebugger } from "node:inspector";
import { UserError } from "../../diagnostics/index.ts";
import type { RunFlags } from "./flags.ts";
import { printNotice } from "./report.ts";

/** Whoever reaches the inspector can run any code, so it is never offered to another machine. */
const LOOPBACK = "127.0.0.1";
const DEFAULT_PORT = 9229;

/** Lets Chrome DevTools or an editor attach, until the result is called. Throws `UserError`. */
export function openInspector({ inspectPort = DEFAULT_PORT, inspectWait }: RunFlags): () => void {
  if (url() !== undefined)
    throw new UserError("Node's inspector is open already; leave out either its --inspect or ours");
  open(inspectPort, LOOPBACK);
  if (url() === undefined)
    throw new UserError(`cannot listen on ${LOOPBACK}:${inspectPort}; choose another port with --inspect-port`);
  printNotice(
    `Attach from chrome://inspect or your editor${inspectWait ? ", and the realm will start" : ""}. Each program is a worker, named by its moniker.`,
  );
  if (inspectWait) waitForDebugger();
  return close;
}
