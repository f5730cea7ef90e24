import { describeConfigType } from "../config-value.ts";
import type { ConfigField, UseDecl } from "../decl.ts";
import { compareText, quote } from "../json5/values.ts";
import { otherAt } from "../report.ts";
import type { Context } from "./context.ts";
import { configTypeOf } from "./fields.ts";

/** The `config` section and the keys that config uses add to it. */
export function lowerConfig(uses: readonly UseDecl[], context: Context): ConfigField[] {
  const { document, report } = context;
  if (document.config?.value.size === 0 && context.isWhole("config")) {
    report.error(document.config.site, "config", 'the "config" section is empty', "declare a field, or remove it");
  }
  const fields = new Map<string, ConfigField>();
  for (const [key, { value, site }] of document.config?.value ?? []) {
    fields.set(key, {
      origin: site,
      key,
      type: configTypeOf(value),
      mutableByParent: Boolean(value.mutability?.length),
    });
  }

  const used = new Map<string, UseDecl>();
  for (const use of uses) {
    if (!use.config) continue;
    const { key, type } = use.config;
    const first = used.get(key);
    if (first) {
      report.error(use.origin, "duplicate-target", `two uses set the config key ${quote(key)}`, otherAt(first.origin));
      continue;
    }
    used.set(key, use);
    const declared = fields.get(key);
    if (declared) {
      checkAgreement(use, describeConfigType(type), declared, context);
      continue;
    }
    fields.set(key, { origin: use.origin, key, type, mutableByParent: false });
    if (use.availability !== "required" && use.config.default === undefined && context.isWhole("config")) {
      const message = `config ${quote(use.sourceName)} is ${use.availability}, and its key has no value to fall back on`;
      report.error(use.origin, "config", message, `give it a "default", or declare ${quote(key)} in "config"`);
    }
  }
  return [...fields.values()].sort((a, b) => compareText(a.key, b.key));
}

function checkAgreement({ origin }: UseDecl, usedType: string, field: ConfigField, { report }: Context): void {
  const declaredType = describeConfigType(field.type);
  if (usedType !== declaredType) {
    const message = `the config key ${quote(field.key)} has type ${usedType} here, but ${declaredType} in "config"`;
    report.error(origin, "config", message, otherAt(field.origin));
  } else if (field.mutableByParent) {
    const message = `the config key ${quote(field.key)} is set by this use, so it cannot have "mutability" in "config"`;
    report.error(origin, "config", message, otherAt(field.origin));
  }
}
