import { basename } from "node:path";
import { compileFile } from "../../program/loader/compiled-file.ts";
import { portableMapOf, scriptOf } from "../../program/loader/script.ts";

/** A file of a program, as the module through which vitest measures its coverage. */
export async function programScript(path: string): Promise<{ code: string; map: string }> {
  const file = await compileFile(path);
  const code = `export default ${scriptOf(file)};\nexport const hash = "${file.hash}";`;
  return { code, map: portableMapOf(file, basename(file.path)) };
}
