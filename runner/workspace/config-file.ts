import { dirname } from "node:path";
import { parseJson5 } from "../manifest/index.ts";
import { displayPath, errorAt, readSource, startOf, UserError } from "../source/index.ts";
import { readSettings } from "./read-settings.ts";
import { Setting, type SettingSource } from "./setting.ts";
import type { Settings } from "./settings.ts";

/** Throws a `UserError` with every fault of the file. */
export function readConfigFile(path: string): Settings {
  const read = readSource(path);
  if (!read.ok) throw new UserError([errorAt(startOf(path), "unreadable", `${displayPath(path)} ${read.reason}`)]);
  const json = parseJson5(read.source);
  if (!json.ok) throw new UserError([json.diagnostic]);

  const source: SettingSource = {
    locate: (steps, part) => (part === "key" ? json.root.down(steps).locateKey() : json.root.down(steps).locate()),
    diagnostics: json.repeatedKeys.map(({ key, first, repeat }) =>
      errorAt(repeat, "invalid-config", `the key "${key}" is repeated`, `it is first given on line ${first.line}`),
    ),
  };
  const settings = readSettings(new Setting(json.value, source), dirname(path));
  if (source.diagnostics.length === 0) return settings;
  throw new UserError(source.diagnostics.sort((a, b) => a.line - b.line || a.column - b.column));
}
