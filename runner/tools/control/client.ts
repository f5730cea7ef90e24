// The side of the control socket that commands load. To start quickly, it imports none of the layers that answer.
import type { Readable } from "node:stream";
import { UserError } from "../../source/index.ts";
import { type Answer, linesOf, MAX_REQUEST_BYTES, toLine } from "./protocol.ts";
import { connectTo, type RunningRealm } from "./registry.ts";
import type { ItemOf, ResultOf } from "./requests/index.ts";
import type { ParamsOf, RequestType } from "./requests/params.ts";

export { chooseRealm, type RunningRealm, runningRealms } from "./registry.ts";

export interface AskOptions<Item> {
  /** The next item is not read until what this returns has settled. */
  readonly onItem?: (item: Item) => unknown;
  /** Sent on to the realm, from the first item on. When it ends, so does the request. */
  readonly input?: Readable;
  /** How long the realm may take to accept the request. The answer may take any time. Default: 10 s. */
  readonly acceptTimeoutMs?: number;
}

/** Throws `UserError` if the realm refuses, does not answer, or ends first. */
export async function ask<Type extends RequestType>(
  { name, pid }: RunningRealm,
  type: Type,
  params: ParamsOf<Type>,
  { onItem, input, acceptTimeoutMs = 10_000 }: AskOptions<ItemOf<Type>> = {},
): Promise<ResultOf<Type>> {
  const request = toLine({ type, params });
  if (Buffer.byteLength(request) > MAX_REQUEST_BYTES) throw new UserError("the request is over the limit of 1 MiB");
  const ended = new UserError(`the realm "${name}" ended before it answered`);
  const stuck = new UserError(
    `the realm "${name}" does not answer, perhaps because a program is in a busy loop; ` +
      `end it with kill -9 ${pid}, and run it with --isolate to keep programs off its thread`,
  );
  const socket = await connectTo(name).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "EAGAIN" ? stuck : ended;
  });
  const timer = setTimeout(() => socket.destroy(stuck), acceptTimeoutMs);
  try {
    socket.write(request);
    for await (const line of linesOf(socket)) {
      clearTimeout(timer);
      const answer = JSON.parse(line) as Answer;
      if ("result" in answer) return answer.result as ResultOf<Type>;
      if ("error" in answer) throw new UserError(answer.diagnostics?.length ? answer.diagnostics : answer.error);
      if ("item" in answer && input && !input.readableFlowing) input.pipe(socket);
      if ("item" in answer) await onItem?.(answer.item as ItemOf<Type>);
    }
    throw ended;
  } catch (error) {
    throw error === socket.errored && error !== stuck ? ended : error;
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}
