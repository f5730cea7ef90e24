import { didYouMean, UserError } from "../../source/index.ts";
import { type DeclarationRow, declarationsOf } from "./declarations.ts";
import type { RealmView } from "./view.ts";

export type Mention = DeclarationRow & { readonly moniker: string };

export type Mentions = Readonly<Record<"declarations" | "exposes" | "offers" | "uses", readonly Mention[]>>;

/** Every declaration in the realm of a capability whose name contains `name`. */
export function capability({ instances }: RealmView, { name }: { name: string }): Mentions {
  const all = instances.flatMap((instance): Mention[] => {
    const decl = instance.resolve();
    const rows = decl ? declarationsOf(decl).filter(({ type }) => type !== undefined) : [];
    return rows.map((row) => ({ moniker: instance.moniker, ...row }));
  });
  const found = all.filter((row) => row.name.includes(name) || row.as?.includes(name));
  if (found.length === 0) {
    const known = new Set(all.flatMap((row) => [row.name, row.name.slice(row.name.lastIndexOf(".") + 1)]));
    const hint = didYouMean(name, known);
    throw new UserError(`no capability matches "${name}"${hint ? `; ${hint}` : ""}`);
  }
  const ofKind = (decl: Mention["decl"]): Mention[] => found.filter((row) => row.decl === decl);
  return {
    declarations: ofKind("capability"),
    exposes: ofKind("expose"),
    offers: ofKind("offer"),
    uses: ofKind("use"),
  };
}
