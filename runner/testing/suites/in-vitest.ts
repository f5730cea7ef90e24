import { fileURLToPath } from "node:url";
import { stripVTControlCharacters } from "node:util";
import { afterAll, describe, test } from "vitest";
import { displayPath, printable } from "../../source/index.ts";
import { checkOptions, type RealmOptions } from "../options.ts";
import { openTestProject } from "../start-realm.ts";
import { openSuite } from "./open-suite.ts";
import { describeFailure, isFailure } from "./results.ts";
import type { SuiteRealmOptions } from "./suite-options.ts";
import { SuiteRealm } from "./suite-realm.ts";

export interface DescribeSuiteOptions
  extends SuiteRealmOptions,
    Omit<RealmOptions, keyof SuiteRealmOptions | "storage" | "stepBudget" | "leaks"> {}

/**
 * Adds a vitest test for each case of a test component. Await it at the top of a test file, since it starts the component
 * to list them. A path is from the working directory.
 */
export async function describeSuite(manifest: string | URL, options: DescribeSuiteOptions = {}): Promise<void> {
  const path = String(manifest).startsWith("file:") ? fileURLToPath(manifest) : manifest;
  if (typeof path !== "string") throw new TypeError("describeSuite takes the path of a test component's manifest");
  checkOptions(options, "describeSuite");
  const opened = openSuite(path, (_, preset) => openTestProject(path, { ...options, ...(preset && { preset }) }));
  const lister = new SuiteRealm(opened, options);
  const cases = await lister.start().finally(() => lister.destroy());
  if (cases.length === 0) throw new Error(`${displayPath(opened.root.path)} has no cases`);

  // The cases share a realm, as under `realm test`.
  let realm: SuiteRealm | undefined;
  const endRealm = async (): Promise<string | undefined> => {
    const ended = realm;
    realm = undefined;
    await ended?.destroy();
    return ended?.takeSevereLogs();
  };
  const run = async (name: string): Promise<"passed" | "skipped"> => {
    if (!realm) {
      realm = new SuiteRealm(opened, options);
      await realm.start();
    }
    const result = await realm.run(name);
    const faults = [isFailure(result) && describeFailure(result), realm.takeSevereLogs()];
    if (realm.isSpoiled) faults.push(await endRealm());
    if (faults.some(Boolean)) throw failure(faults.filter(Boolean).join("\n\n"));
    return result.outcome === "skipped" ? "skipped" : "passed";
  };

  // The realm's own timeout says what a case was waiting for, so vitest's is off.
  describe(displayPath(opened.root.path), { concurrent: false, timeout: 0 }, () => {
    afterAll(async () => {
      const fault = await endRealm();
      if (fault) throw failure(fault);
    }, 0);
    for (const { name, enabled } of cases)
      test(printable(name), { skip: !enabled && !options.runDisabled }, async ({ skip }) =>
        skip((await run(name)) === "skipped"),
      );
  });
}

/** The case's own stack is in the message. This file's would only hide it. */
function failure(text: string): Error {
  // Assertion libraries colour their messages in vitest's process.
  const message = printable(stripVTControlCharacters(text));
  return Object.assign(new Error(message), { name: "CaseError", stack: `CaseError: ${message}` });
}
