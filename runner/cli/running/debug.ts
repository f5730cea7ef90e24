import { Duplex, PassThrough } from "node:stream";
import { printable } from "../../source/index.ts";
import { ask, chooseRealm } from "../../tools/control/client.ts";
import { DebugConsole } from "../../tools/debugger/console/index.ts";
import { ExitCode, print } from "../output.ts";
import { Terminal } from "./debug-terminal.ts";
import type { RunFlags } from "./flags.ts";
import { exitOnceWritten } from "./process.ts";

export interface DebugFlags extends RunFlags {
  readonly attach?: boolean;
  readonly execute?: string[];
}

/** With no `root`, it joins a running realm. Exits as the last run would have. */
export async function debug(root: string | undefined, flags: DebugFlags): Promise<never> {
  const terminal = new Terminal();
  const target =
    root === undefined ? undefined : new (await import("./debug-target.ts")).RealmTarget(root, flags, terminal);
  const zxdb = new DebugConsole((text) => print(printable(text)), target);
  if (!target) await zxdb.join(await agentSocketOf(flags.name));
  await terminal.converse(zxdb, flags.execute);
  await zxdb.close();
  return exitOnceWritten(target?.exitCode ?? ExitCode.OK);
}

/** The socket of a new agent in a running realm, by way of that realm's control socket. Throws `UserError`. */
async function agentSocketOf(name: string | undefined): Promise<Duplex> {
  const realm = await chooseRealm(name, ", or give realm debug a root");
  const input = new PassThrough();
  const socket = new Duplex({ read() {}, write: (bytes: Buffer, _, done) => void input.write(bytes, done) });
  socket.once("end", () => socket.destroy()).once("close", () => input.end());
  return new Promise((resolve, reject) => {
    const onItem = (text: string): void => {
      resolve(socket);
      if (text !== "") socket.push(text);
    };
    void ask(realm, "debug", {}, { input, onItem })
      .catch(reject)
      .finally(() => socket.push(null));
  });
}
