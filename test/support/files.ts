import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const repository = fileURLToPath(new URL("../..", import.meta.url));

/** Other people's manifests and FIDL files, which are read in place and may be absent. */
export const corpus = join(repository, "../shared/corpus");

/** Skips the running test, with the reason, when the corpus is absent. */
export function needsCorpus(context: { skip: (note: string) => void }) {
  if (existsSync(corpus)) return;
  const reason = "the corpus of real manifests is not beside this checkout";
  console.warn(`skipped: ${reason}`);
  context.skip(reason);
}

/** A temporary folder holding `files`, removed when the running test ends. */
export function folderWith(files: Record<string, string | Uint8Array> = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "realm-test-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
