// The work of `realm routes --fix`: makes the audit's fixes until it has no more to make.
import { describeEdit, type Edit } from "../../routing/index.ts";
import { printable, replaceFiles, UserError, withUnsaved } from "../../source/index.ts";
import { fileOf, openProject, textsAfter } from "../../workspace/index.ts";
import { paint } from "../style.ts";
import { count } from "./report.ts";
import type { AuditFlags, RootAudit } from "./roots.ts";

export interface Fixes {
  /** In the order made. A line is where the declaration was at that time. */
  readonly fixed: readonly Edit[];
  readonly skipped: readonly { readonly edit: Edit; readonly reason: string }[];
}

/** Writes every file at the end, or none. */
export function fixRoutes(audit: () => readonly RootAudit[], flags: AuditFlags): Fixes {
  const texts = new Map<string, string>();
  const fixed: Edit[] = [];
  const skipped = new Map<string, Fixes["skipped"][number]>();
  // Two fixes can undo each other, so none is made twice.
  const made = new Set<string>();

  function round(): boolean {
    const edited = new Set<string>();
    skipped.clear();
    for (const {
      root,
      project,
      audit: { routes },
    } of audit()) {
      for (const { edits = [] } of routes) {
        const [edit] = edits;
        const key = JSON.stringify(edits.map(({ file, section, was, cml }) => [file, section, was, cml]));
        const files = edits.map((each) => fileOf(each, project));
        // A declaration may have moved since the audit. The next round finds it again.
        const isStale = edits.some(({ action }, index) => action === "change" && edited.has(files[index] as string));
        if (!edit || made.has(key) || skipped.has(key) || isStale) continue;
        const rivals = edits.flatMap((each) => each.rivals ?? []).map(({ from }) => from);
        const result = textsAfter(edits, project);
        const reason =
          rivals.length > 0
            ? `it is a guess, and ${rivals.join(" or ")} may be the provider that you mean`
            : result.ok
              ? withUnsaved(new Map([...texts, ...result.texts]), () => faultIn(root, files, flags))
              : result.reason;
        if (reason !== undefined || !result.ok) {
          skipped.set(key, { edit, reason: reason ?? "" });
          continue;
        }
        for (const [path, text] of result.texts) {
          texts.set(path, text);
          edited.add(path);
        }
        made.add(key);
        fixed.push(...edits);
      }
    }
    return edited.size > 0;
  }

  withUnsaved(texts, () => {
    while (round());
  });
  replaceFiles(texts);
  return { fixed, skipped: [...skipped.values()] };
}

/** The first error in the edited files, which were valid before. */
function faultIn(root: string, files: readonly string[], flags: AuditFlags): string | undefined {
  try {
    const project = openProject(root, flags);
    const manifests = files.filter((file) => file.endsWith(".cml"));
    const error = manifests
      .flatMap((file) => project.check(file, project.loader))
      .find(({ severity }) => severity === "error");
    return error && `it would make the manifest invalid: ${error.message}`;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return `it would make the config invalid: ${error.diagnostics[0]?.message ?? error.message}`;
  }
}

export function* fixesText({ fixed, skipped }: Fixes): Generator<string> {
  for (const edit of fixed) {
    const { action, file, section, was, cml } = edit;
    yield `${paint("green", action === "add" ? "added" : "changed")} ${printable(`in "${section}" of ${file}:`)}`;
    if (was !== undefined) yield paint("red", printable(`  - ${was}`));
    yield paint("green", printable(`  + ${cml}`));
  }
  for (const { edit, reason } of skipped) {
    yield `${paint("yellow", "skipped:")} ${printable(`${describeEdit(edit)} ${edit.cml}`)}`;
    yield printable(`  because ${reason}`);
  }
  const files = new Set(fixed.map(({ file }) => file)).size;
  yield fixed.length > 0
    ? `Made ${count(fixed.length, "edit")} in ${count(files, "file")}.\n`
    : "Nothing was changed.\n";
}
