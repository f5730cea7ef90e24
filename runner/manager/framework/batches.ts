/** What one reply of an iterator may hold. It leaves room in a message for the header and padding. */
export const BATCH_BYTES = 60_000;

/** Takes from `unsent` as many items as are sure to fit in one message, and no more than `limit`. */
export function takeBatch<T>(unsent: T[], bytesOf: (item: T) => number, limit = unsent.length): T[] {
  let bytes = 0;
  const count = unsent.findIndex((item, index) => {
    bytes += bytesOf(item);
    return index === limit || bytes > BATCH_BYTES;
  });
  return unsent.splice(0, count < 0 ? unsent.length : Math.max(count, 1));
}
