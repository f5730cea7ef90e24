import { expect, test } from "vitest";
import { boot, statusOf } from "./support.ts";

test("random bytes depend on the seed, and not on how many turns have been taken", async () => {
  const [quiet, busy, other] = [boot({ seed: 1 }), boot({ seed: 1 }), boot({ seed: 2 })];
  await Promise.all([1n, 1n, 1n].map((time) => busy.zx.sleepUntil(time)));
  const bytes = quiet.zx.randomBytes(4096);
  expect(new Set(bytes).size).toBe(256);
  expect(busy.zx.randomBytes(4096)).toEqual(bytes);
  expect(other.zx.randomBytes(4096)).not.toEqual(bytes);
});

test.for([-1, 0.5, 65_537])("a draw of %d bytes is refused", (count) => {
  expect(statusOf(() => boot().zx.randomBytes(count))).toBe("INVALID_ARGS");
});
