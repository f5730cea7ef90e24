import { mkdirSync, writeFileSync } from "node:fs";
import { generateBindings } from "../runner/fidl/codegen/index.ts";
import { splitName } from "../runner/fidl/codegen/names.ts";
import { bundledPaths, FORMER_NAMES, readFiles } from "../runner/fidl/compiler/index.ts";
import { renderDiagnostic } from "../runner/source/index.ts";

/** Writes `generated/fidl/<library>.ts` for each library under `fidl/` and `components/`. A warning fails it too. */
export async function generateBundledBindings(): Promise<void> {
  const { modules, diagnostics } = await generateBindings(readFiles(bundledPaths()));
  if (diagnostics.length > 0) {
    for (const diagnostic of diagnostics) console.error(renderDiagnostic(diagnostic));
    process.exit(1);
  }
  mkdirSync("generated/fidl", { recursive: true });
  for (const [library, text] of modules) writeFileSync(`generated/fidl/${library}.ts`, text + formerExports(library));
}

/** Exports each former name of the library as what it is now called. */
function formerExports(library: string): string {
  const lines = [...FORMER_NAMES].flatMap(([former, current]) => {
    const [from, to] = [splitName(former), splitName(current)];
    if (from.library !== library) return [];
    const isAlias = !/^[A-Z]/.test(to.name);
    const names = [`type ${to.name} as ${from.name}`, ...(isAlias ? [] : [`$${to.name} as $${from.name}`])];
    return [`export { ${names.join(", ")} } from "./${to.library}.js";\n`];
  });
  return lines.length > 0 ? `\n${lines.join("")}` : "";
}
