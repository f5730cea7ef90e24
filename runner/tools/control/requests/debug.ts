import { keepHostAlive } from "../../../kernel/index.ts";
import { connectDebugger } from "../bundled.ts";
import { aborted, type Context } from "./request.ts";

/** Joins the client to a new debug agent: its input goes to the agent's socket, and the items are the text that comes back. */
export async function debug(_: unknown, { realm, signal, input, emit }: Context<string>): Promise<null> {
  const agent = (await connectDebugger(realm)).setEncoding("utf8");
  // A run that only limbo keeps alive would otherwise end as soon as the debugger takes the process out of limbo.
  const release = keepHostAlive();
  const closed = new Promise((resolve) => agent.once("close", resolve));
  input.on("data", (bytes: Buffer) => agent.destroyed || agent.write(bytes));
  await emit("");
  agent.on("data", (text: string) => void emit(text));
  await Promise.race([closed, aborted(signal)]);
  agent.destroy();
  release();
  return null;
}
