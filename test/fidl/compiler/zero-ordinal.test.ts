// A selector whose hash starts with 63 zero bits would take some 2^63 tries to find, so the hash is replaced.
import { expect, test, vi } from "vitest";
import { diagnose } from "./support.ts";

vi.mock("../../../runner/source/sha256.ts", async (importOriginal) => {
  const { sha256 } = await importOriginal<{ sha256(text: string): Buffer }>();
  // Only the top bit is set, which an ordinal drops.
  const unlucky = Buffer.alloc(32).fill(0x80, 7, 8);
  return { sha256: (text: string) => (text === "test.x/P.Zero" ? unlucky : sha256(text)) };
});

test("a method whose ordinal comes out as 0 is refused, until it has a selector", () => {
  expect(diagnose("protocol P { Zero(); };")).toMatchObject([
    { code: "fi-0080", line: 2, column: 14, help: "give it a @selector" },
  ]);
  expect(diagnose('protocol P { @selector("Other") Zero(); };')).toEqual([]);
});
