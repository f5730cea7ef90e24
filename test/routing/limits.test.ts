import { expect, test } from "vitest";
import { audit } from "../../runner/routing/index.ts";
import { child, program, realmOf } from "./realm.ts";

test("an audit is refused, by the limit's name, once its routes have more hops than the limit", () => {
  const { router, tree, routes } = realmOf({
    root: {
      program,
      children: [child("a")],
      capabilities: [{ protocol: "p" }],
      offer: [{ protocol: "p", from: "self", to: "#a" }],
    },
    a: { use: [{ protocol: "p" }] },
  });
  const hops = routes.flatMap((row) => row.hops).length;
  expect(audit(router, tree.instances, { maxHops: hops }).ok).toBe(true);
  expect(() => audit(router, tree.instances, { maxHops: hops - 1 })).toThrow(`limit of ${hops - 1} hops`);
});
