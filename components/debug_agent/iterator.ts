import { type Connection, close } from "realm-runner";

/** How an iteration ends: with one more reply, and then an epitaph. */
export interface IteratorEnd<Reply> {
  reply(): Reply;
  readonly epitaph: number;
}

/** A `GetNext`. Calls that are made without waiting are answered in order, since a generator queues them. */
export function getNextOf<P, Reply>(
  connection: Connection<P>,
  replies: AsyncGenerator<Reply, void>,
  ending: IteratorEnd<NoInfer<Reply>>,
): () => Promise<Reply> {
  return async () => {
    const next = await replies.next();
    if (!next.done) return next.value;
    setImmediate(() => close(connection, ending.epitaph));
    return ending.reply();
  };
}
