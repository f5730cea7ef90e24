import { mkdirSync, writeFileSync } from "node:fs";
import { generateBindings } from "../runner/fidl/codegen/index.ts";
import { bundledPaths, readFiles } from "../runner/fidl/compiler/index.ts";
import { renderDiagnostic } from "../runner/source/index.ts";

/** Writes `generated/fidl/<library>.ts` for each library under `fidl/` and `components/`. A warning fails it too. */
export async function generateBundledBindings(): Promise<void> {
  const { modules, diagnostics } = await generateBindings(readFiles(bundledPaths()));
  if (diagnostics.length > 0) {
    for (const diagnostic of diagnostics) console.error(renderDiagnostic(diagnostic));
    process.exit(1);
  }
  mkdirSync("generated/fidl", { recursive: true });
  for (const [library, text] of modules) writeFileSync(`generated/fidl/${library}.ts`, text);
}
