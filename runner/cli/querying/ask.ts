// Sends a command's request to a running realm. Only `--realm` loads the layers that answer it in this process.
import { resolve } from "node:path";
import { displayPath } from "../../source/index.ts";
import { type AskOptions, ask, chooseRealm } from "../../tools/control/client.ts";
import type { ItemOf, ParamsOf, RequestType, ResultOf } from "../../tools/control/index.ts";
import type { Queries, RealmView } from "../../tools/queries/index.ts";
import type { LiveFlags, QueryFlags } from "./flags.ts";

/** Asks the running realm that the flags choose. */
export async function act<Type extends RequestType>(
  { name }: LiveFlags,
  type: Type,
  params: ParamsOf<Type>,
  options?: AskOptions<ItemOf<Type>>,
): Promise<ResultOf<Type>> {
  return ask(await chooseRealm(name), type, params, options);
}

/** Asks the running realm or, with `--realm`, the files. The answer is the same data either way. */
export async function query<Type extends keyof Queries>(
  flags: QueryFlags,
  type: Type,
  params: ParamsOf<Type>,
): Promise<ResultOf<Type>> {
  if (flags.realm === undefined) {
    const realm = await chooseRealm(flags.name, ", or read files alone with --realm ROOT");
    const answer = await ask(realm, type, params);
    if (realm.cwd !== process.cwd()) rebaseFiles(answer, realm.cwd);
    return answer;
  }
  const [{ openProject, StaticTree }, { QUERIES, viewOfFiles }] = await Promise.all([
    import("../../workspace/index.ts"),
    import("../../tools/queries/index.ts"),
  ]);
  const project = openProject(flags.realm, flags);
  const view = viewOfFiles(project, new StaticTree(project, project.loadRoot(flags.realm)));
  return (QUERIES[type] as (view: RealmView, params: unknown) => ResultOf<Type>)(view, params);
}

/** Makes each `file` relative to this process's working directory, since the realm wrote it relative to its own. */
function rebaseFiles(value: unknown, cwd: string): void {
  if (typeof value !== "object" || value === null) return;
  if ("file" in value && typeof value.file === "string") value.file = displayPath(resolve(cwd, value.file));
  for (const member of Object.values(value)) rebaseFiles(member, cwd);
}
