import { DevToolsServer } from "../../tools/debugger/devtools/index.ts";
import type { RunFlags } from "./flags.ts";
import { printNotice } from "./report.ts";

const DEFAULT_PORT = 9229;

/** Lets Chrome DevTools or an editor attach, until the server is closed. Throws `UserError`. */
export async function openInspector(
  root: string,
  { inspectPort = DEFAULT_PORT, inspectWait }: RunFlags,
  askedToEnd: Promise<void>,
): Promise<DevToolsServer> {
  const server = await DevToolsServer.open(inspectPort, root);
  // Editors look for this line, in Node's words.
  printNotice(`Debugger listening on ${server.url}`);
  printNotice(`Attach from your editor, or open ${server.frontEndUrl} in Chrome.`);
  printNotice(
    `Each program is a worker, named by its moniker.${inspectWait ? " The realm starts once you have attached." : ""}`,
  );
  if (inspectWait) await Promise.race([server.awaitClient(), askedToEnd]);
  return server;
}
