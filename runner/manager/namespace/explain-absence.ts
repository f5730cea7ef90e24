import { abbreviateRights, type ComponentDecl } from "../../manifest/index.ts";
import { toCml } from "../../routing/index.ts";
import { displayPath } from "../../source/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";

/** The likeliest cause of a path that leads nowhere is a directory or storage that is offered and not used. */
export function explainAbsence(
  instance: ComponentInstance,
  { uses, file }: ComponentDecl,
  path: readonly string[],
): string {
  const { label, parent, collection, name, dynamicOffers = [] } = instance;
  const offers = parent?.decl?.offers.filter(
    ({ target }) => (target.type === "child" || target.type === "collection") && target.name === (collection ?? name),
  );
  const unused = [...(offers ?? []), ...dynamicOffers].filter(
    ({ kind, targetName }) =>
      (kind === "directory" || kind === "storage") && !uses.some(({ sourceName }) => sourceName === targetName),
  );
  const absence = `${label} uses nothing at /${path.join("/")}`;
  const offer = unused.find(({ targetName }) => targetName === path[0]) ?? unused[0];
  if (!offer) return absence;
  const { kind, targetName, rights } = offer;
  const use = toCml({
    [kind]: targetName,
    path: `/${path[0]}`,
    ...(kind === "directory" && { rights: rights ? abbreviateRights(rights) : ["r*"] }),
  });
  return `${absence}; it is offered ${kind} "${targetName}", and to have that there, add to "use" in ${displayPath(file)}: ${use}`;
}
