// A selector whose hash starts with 63 zero bits would take some 2^63 tries to find, so the hash is replaced.
import { expect, test, vi } from "vitest";
import { diagnose } from "./support.ts";

vi.mock("node:crypto", async (importOriginal) => {
  const crypto = await importOriginal<typeof import("node:crypto")>();
  // Only the top bit is set, which an ordinal drops.
  const unlucky = { digest: () => Buffer.alloc(32).fill(0x80, 7, 8) };
  const createHash = (algorithm: string) => ({
    update: (text: string) => (text === "test.x/P.Zero" ? unlucky : crypto.createHash(algorithm).update(text)),
  });
  return { ...crypto, createHash };
});

test("a method whose ordinal comes out as 0 is refused, until it has a selector", () => {
  expect(diagnose("protocol P { Zero(); };")).toMatchObject([
    { code: "fi-0080", line: 2, column: 14, help: "give it a @selector" },
  ]);
  expect(diagnose('protocol P { @selector("Other") Zero(); };')).toEqual([]);
});
