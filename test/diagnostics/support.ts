/** A structured log record. A number is a double, and a bigint is signed only if it is negative. */
export function logRecord(severity: number, fields: [string, string | number | bigint | boolean][]) {
  const padded = (text: string) => Buffer.concat([Buffer.from(text)], Math.ceil(Buffer.byteLength(text) / 8) * 8);
  const word = (value: bigint) => Buffer.from(BigUint64Array.of(value).buffer);
  const refTo = (text: string) => (text === "" ? 0n : BigInt(0x8000 + Buffer.byteLength(text)));
  const encode = (value: string | number | bigint | boolean): [bigint, bigint, Buffer] => {
    if (typeof value === "string") return [6n, refTo(value), padded(value)];
    if (typeof value === "boolean") return [9n, BigInt(value), Buffer.alloc(0)];
    if (typeof value === "number") return [5n, 0n, Buffer.from(Float64Array.of(value).buffer)];
    return [value < 0n ? 3n : 4n, 0n, word(value)];
  };
  const body = Buffer.concat(
    fields.flatMap(([name, value]) => {
      const [type, inHeader, rest] = encode(value);
      const words = BigInt(1 + (padded(name).length + rest.length) / 8);
      return [word(type | (words << 4n) | (refTo(name) << 16n) | (inHeader << 32n)), padded(name), rest];
    }),
  );
  return Buffer.concat([word(9n | (BigInt(2 + body.length / 8) << 4n) | (BigInt(severity) << 56n)), word(0n), body]);
}

/** Source text for those bytes. */
export const asSource = (bytes: Buffer) => `Buffer.from("${bytes.toString("hex")}", "hex")`;

export const hexOf = (text: string) => Buffer.from(text).toString("hex");

export const HEADER_V1 = "00020100494e5350 0000000000000000";

/** An Inspect VMO with these blocks, in hex, at these indexes. */
export function vmoOf(blocks: Record<number, string>, size = 4096) {
  const bytes = Buffer.alloc(size);
  for (const [index, hex] of Object.entries(blocks)) bytes.write(hex.replaceAll(" ", ""), 16 * Number(index), "hex");
  return bytes;
}
