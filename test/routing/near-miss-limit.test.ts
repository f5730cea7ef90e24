import { join } from "node:path";
import { expect, test } from "vitest";
import { openProject, StaticTree } from "../../runner/workspace/index.ts";
import { child, projectOf } from "../support/realm.ts";

test.for([
  [500, "change"],
  [501, "add"],
] as const)("among %i offers to one child, the fix for a typo is to %s one", ([length, action]) => {
  const protocol = Array.from({ length }, (_, index) => `acme.Name${index}`);
  const folder = projectOf({
    "root.cml": { children: [child("user")], offer: [{ protocol, from: "parent", to: "#user" }] },
    "user.cml": { use: [{ protocol: "acme.Nome7" }] },
  });
  const project = openProject(folder);
  const { routes } = new StaticTree(project, project.loadRoot(join(folder, "root.cml"))).audit();
  expect(routes).toMatchObject([{ outcome: "error", edits: [{ action }] }]);
});
