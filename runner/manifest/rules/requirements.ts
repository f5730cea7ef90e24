// The offers and uses that the --must-* flags demand of every manifest.
import type { ComponentDecl } from "../decl.ts";
import { listOf, quote } from "../json5/values.ts";
import type { Context } from "../lower/context.ts";

export function checkRequirements(decl: ComponentDecl, context: Context): void {
  const { options, document, report } = context;
  for (const name of options.mustOfferProtocols ?? []) checkOffered("protocol", name, decl, context);
  for (const name of options.mustOfferDictionaries ?? []) checkOffered("dictionary", name, decl, context);
  for (const name of options.mustUseProtocols ?? []) {
    const isUsed = document.use?.some(
      ({ kind, names }) => kind === "protocol" && names.some(({ value }) => value === name),
    );
    if (isUsed || !context.isWhole("use")) continue;
    const message = `protocol ${quote(name)} must be used, but is not`;
    report.error(document.site.at("use"), "must-use", message, `add { protocol: ${quote(name)} } to "use"`);
  }
}

function checkOffered(kind: "protocol" | "dictionary", name: string, decl: ComponentDecl, context: Context): void {
  // Read from what was written, because an offer to all counts even for the child that is its source.
  const targets = new Set(
    (context.document.offer ?? [])
      .filter((offer) => offer.kind === kind && offer.names.some(({ value }) => (offer.value.as ?? value) === name))
      .flatMap(({ value }) => listOf(value.to)),
  );
  if (targets.has("all") || !context.isWhole("offer")) return;
  for (const member of [...decl.children, ...decl.collections]) {
    if (targets.has(`#${member.name}`)) continue;
    const message = `${kind} ${quote(name)} must be offered to ${quote(`#${member.name}`)}, but is not`;
    const help = `add { ${kind}: ${quote(name)}, from: "parent", to: "all" } to "offer"`;
    context.report.error(member.origin, "must-offer", message, help);
  }
}
