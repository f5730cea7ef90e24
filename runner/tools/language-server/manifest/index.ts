// Component manifests and their shards.
import { formatManifest } from "../../../manifest/index.ts";
import type { Language } from "../language.ts";
import { Schema } from "../schema.ts";
import { candidatesFor } from "./completion.ts";
import { markManifest } from "./diagnostics.ts";
import { definitionOf, referencesTo, routeHover } from "./navigation.ts";
import { outlineOf } from "./outline.ts";
import { prepareRename, rename } from "./rename.ts";

const schema = new Schema("cml.schema.json");

export const manifestLanguage: Language = {
  mark: markManifest,
  complete: (cursor) => schema.complete(cursor, (slot) => candidatesFor(cursor, slot)),
  definition: definitionOf,
  references: referencesTo,
  hover: (cursor) => schema.hover(cursor) ?? routeHover(cursor),
  outline: outlineOf,
  prepareRename,
  rename,
  format(source) {
    const result = formatManifest(source);
    return result.ok ? result.text : undefined;
  },
};
