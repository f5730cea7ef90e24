// The offers and uses that the --must-* flags demand of every manifest, or that its build demands of one.
import type { ComponentDecl } from "../decl.ts";
import { listOf, quote } from "../json5/values.ts";
import type { Context } from "../lower/context.ts";
import type { LoaderOptions } from "../options.ts";

export function checkRequirements(decl: ComponentDecl, context: Context): void {
  check(context.options, "error", decl, context);
  if (context.options.build) check(context.options.build, "warn", decl, context);
}

type Severity = "error" | "warn";

function check(options: LoaderOptions, severity: Severity, decl: ComponentDecl, context: Context): void {
  const { document, report } = context;
  for (const name of options.mustOfferProtocols ?? []) checkOffered("protocol", name, severity, decl, context);
  for (const name of options.mustOfferDictionaries ?? []) checkOffered("dictionary", name, severity, decl, context);
  for (const name of options.mustUseProtocols ?? []) {
    const isUsed = document.use?.some(
      ({ kind, names }) => kind === "protocol" && names.some(({ value }) => value === name),
    );
    if (isUsed || !context.isWhole("use")) continue;
    const message = `protocol ${quote(name)} must be used, but is not${blame(severity)}`;
    report[severity](document.site.at("use"), "must-use", message, `add { protocol: ${quote(name)} } to "use"`);
  }
}

function checkOffered(
  kind: "protocol" | "dictionary",
  name: string,
  severity: Severity,
  decl: ComponentDecl,
  context: Context,
): void {
  // Read from what was written, because an offer to all counts even for the child that is its source.
  const targets = new Set(
    (context.document.offer ?? [])
      .filter((offer) => offer.kind === kind && offer.names.some(({ value }) => (offer.value.as ?? value) === name))
      .flatMap(({ value }) => listOf(value.to)),
  );
  if (targets.has("all") || !context.isWhole("offer")) return;
  for (const member of [...decl.children, ...decl.collections]) {
    if (targets.has(`#${member.name}`)) continue;
    const message = `${kind} ${quote(name)} must be offered to ${quote(`#${member.name}`)}, but is not${blame(severity)}`;
    const help = `add { ${kind}: ${quote(name)}, from: "parent", to: "all" } to "offer"`;
    context.report[severity](member.origin, "must-offer", message, help);
  }
}

function blame(severity: Severity): string {
  return severity === "warn" ? ", so its build will fail" : "";
}
