import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { alone, projectOf } from "../support/realm.ts";

test("the built package's classes have the names that they are exported by", async () => {
  const cwd = projectOf(
    alone(
      `const exported = Object.entries({ ...api, ...testing, ...network });
       const classes = exported.filter(([, value]) => typeof value === "function" && /^class/.test(String(value)));
       console.log(classes.length > 10, classes.filter(([name, value]) => value.name !== name).map(([name]) => name));
       console.log(ctx.zx.constructor.name, setTimeout(() => {}).constructor.name);`,
      'import * as testing from "realm-runner/testing"; import * as network from "realm-runner/network";',
    ),
  );
  expect((await realm(["run", "root.cml"], { cwd })).stdout).toBe("[.][][I] true []\n[.][][I] Zx Timeout\n");
});
