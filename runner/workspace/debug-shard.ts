import { errorAt, packagePath, UserError } from "../source/index.ts";
import { builtinName } from "./builtins.ts";
import type { Project } from "./project.ts";
import type { Manifest } from "./resolution.ts";

export const DEBUG_SHARD = "realm-runner/debug.shard.cml";

/** Adds limbo and the debug agent to a root that lacks them. Throws `UserError` if one of their names is taken. */
export function withDebugShard(project: Project, root: Manifest): Manifest {
  const shard = project.loadRoot(packagePath("manifests", "shards", DEBUG_SHARD)).decl;
  const { decl } = root;
  const children = shard.children.filter(({ name, url }) => {
    const own = decl.children.find((child) => child.name === name);
    if (!own || builtinName(own.url) === builtinName(url)) return !own;
    const message = `the debug shard cannot be added, since the root has a child named "${name}" already`;
    throw new UserError([errorAt(own.urlOrigin, "debug-shard-clash", message, "give that child another name")]);
  });
  const offers = shard.offers.filter(({ target }) =>
    children.some(({ name }) => "name" in target && name === target.name),
  );
  const exposes = shard.exposes.filter(({ targetName }) => decl.exposes.every((own) => own.targetName !== targetName));
  return {
    ...root,
    decl: {
      ...decl,
      children: [...decl.children, ...children],
      offers: [...decl.offers, ...offers],
      exposes: [...decl.exposes, ...exposes],
    },
  };
}
