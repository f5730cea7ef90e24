// `realm.config.json5`.
import { dirname } from "node:path";
import { openProject } from "../../workspace/index.ts";
import type { Language } from "./language.ts";
import { Schema } from "./schema.ts";

const schema = new Schema("realm.config.schema.json");

export const configLanguage: Language = {
  // It throws with the config's mistakes.
  mark: (path) => void openProject(dirname(path), { project: path }),
  complete: (cursor) => schema.complete(cursor),
  hover: (cursor) => schema.hover(cursor),
};
