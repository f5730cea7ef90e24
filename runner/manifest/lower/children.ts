import type { ChildDecl, CollectionDecl } from "../decl.ts";
import { quote } from "../json5/values.ts";
import { hasScheme } from "../names.ts";
import type { Written } from "../parse/document.ts";
import type { Context } from "./context.ts";

export function lowerChildren(context: Context): ChildDecl[] {
  return (context.document.children ?? []).map((child) => {
    const { name, url, startup = "lazy", on_terminate = "none" } = child.value;
    const urlOrigin = child.site.at("url");
    if (url.endsWith(".cml") && url.includes("#") && hasScheme(url)) {
      const message = `the url ${quote(url)} names a source manifest, not a compiled one`;
      context.report.error(urlOrigin, "invalid-url", message, 'end it with ".cm"');
    }
    const environment = environmentOf(child, context);
    return { origin: child.site.at("name"), name, url, urlOrigin, startup, onTerminate: on_terminate, environment };
  });
}

export function lowerCollections(context: Context): CollectionDecl[] {
  return (context.document.collections ?? []).map((collection) => {
    const { value, site } = collection;
    if (value.allow_long_names !== undefined) {
      context.needFeature("allow_long_names", '"allow_long_names"', site.at("allow_long_names"));
    }
    return {
      origin: site.at("name"),
      name: value.name,
      durability: value.durability,
      allowedOffers: value.allowed_offers ?? "static_only",
      allowLongNames: value.allow_long_names ?? false,
      persistentStorage: value.persistent_storage,
      environment: environmentOf(collection, context),
    };
  });
}

function environmentOf({ value, site }: Written<{ environment?: string }>, context: Context): string | undefined {
  const name = value.environment?.slice(1);
  if (name !== undefined && !context.environments.has(name)) {
    const message = `there is no environment ${quote(`#${name}`)}`;
    context.undeclared(name, site.at("environment"), message, context.environments, 'declare it in "environments"');
  }
  return name;
}
