import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { OutputChunk } from "rolldown";

/** ES modules that the built code imports, and that cannot be required. */
const ES_ONLY = ["vitest"];

/** Writes `dist/NAME.js`, an ES module that has the exports of this CommonJS entry, or that runs the command. */
export function writeEntryPoint({ name, fileName, imports, exports }: OutputChunk): void {
  const imported = imports.filter((id) => ES_ONLY.includes(id));
  const load = [
    ...imported.map((id) => `import * as ${id} from "${id}";`),
    `import { loadBuilt } from "${name.includes("/") ? ".." : "."}/built-code.js";`,
    `const built = loadBuilt("${fileName}", {${imported.join(", ")}});`,
  ];
  const isCommand = name === "realm";
  const lines = isCommand
    ? ["#!/usr/bin/env node", ...load, "await built.main();"]
    : [...load, ...exports.map(exportOf)];
  const file = `dist/${name}.js`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `${lines.join("\n")}\n`, { mode: isCommand ? 0o755 : 0o644 });
}

function exportOf(name: string): string {
  return name === "default" ? "export default built.default;" : `export const ${name} = built.${name};`;
}
