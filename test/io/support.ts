import { join } from "node:path";
import { type Context, statusName } from "realm-runner";
import type { LaunchOptions } from "realm-runner/testing";
import { onTestFinished } from "vitest";
import { Realm } from "../../runner/realm/index.ts";
import { openProject } from "../../runner/workspace/index.ts";
import { child, type Files, launchFiles, projectOf } from "../support/realm.ts";

/** A manifest for a mock. */
export const mocked = (more: object = {}) => ({ program: { runner: "node", binary: "mock.ts" }, ...more });

/** `OK`, or the name of the status that the work fails with. */
export function statusOf(work: Promise<unknown>) {
  return work.then(
    (reply) => statusName((reply as { s?: number } | undefined)?.s ?? 0),
    (error) => statusName(error.status ?? error.error),
  );
}

/** A program that hands its context to the test, and never returns. */
export function lender() {
  let lend = (_: Context) => {};
  const ctx = new Promise<Context>((resolve) => {
    lend = resolve;
  });
  return { ctx, program: (own: Context) => new Promise<void>(() => lend(own)) };
}

/** Launches the files, and gives the context of the child `user`, which the test then acts as. */
export async function actAs(files: Files, options: LaunchOptions = {}, moniker = "user") {
  const { ctx, program } = lender();
  const realm = await launchFiles(files, { ...options, mocks: { ...options.mocks, [moniker]: program } });
  await realm.start(moniker);
  return { realm, ctx: await ctx };
}

/** A realm whose `user` has the storage `data` of the root's parent at `/data`. */
export const withData: Files = {
  "root.cml": { children: [child("user")], offer: [{ storage: "data", from: "parent", to: "#user" }] },
  "user.cml": mocked({ use: [{ storage: "data", path: "/data" }] }),
};

/** The manager's own view of a realm, for what a test realm does not show. */
export function rawRealm(files: Files, storage?: string) {
  const root = join(projectOf(files), "root.cml");
  const project = openProject(root);
  const realm = new Realm({ project, root: project.loadRoot(root), time: "virtual", storage });
  onTestFinished(() => realm.shutDown());
  return realm;
}
