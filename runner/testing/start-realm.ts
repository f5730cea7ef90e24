import { expectHttp2 } from "../host/index.ts";
import type { ComponentInstance } from "../manager/index.ts";
import type { ComponentDecl } from "../manifest/index.ts";
import type { Program } from "../program/index.ts";
import { Realm } from "../realm/index.ts";
import { type Manifest, openProject, type Project } from "../workspace/index.ts";
import { Crashes } from "./crashes.ts";
import { exploringSeed } from "./explore.ts";
import type { RealmOptions } from "./options.ts";
import { TestRealm } from "./test-realm.ts";

/** A realm's root, and what a test has put in place of files. */
export interface RealmSpec {
  readonly project: Project;
  readonly root: Manifest;
  /** By moniker. */
  readonly mocks: ReadonlyMap<string, Program>;
  manifestOf(instance: ComponentInstance): ComponentDecl | undefined;
  /** Runs before the root starts, and may refuse the realm. */
  prepare(realm: TestRealm, inside: Realm): Promise<void>;
}

export function openTestProject(start: string, options: RealmOptions): Project {
  return openProject(start, { ...options, reuseManifests: true });
}

/** Resolves once the root and its eager children have been started, and before any of their code has run. */
export async function startRealm(
  { project, root, mocks, manifestOf, prepare }: RealmSpec,
  options: RealmOptions,
): Promise<TestRealm> {
  const { time = "virtual", seed = exploringSeed(), isolate, storage } = options;
  const crashes = new Crashes();
  // A mock may use anything that the test has imported.
  expectHttp2();
  const localProgramOf = (moniker: string) => {
    const program = mocks.get(moniker);
    return program && { program, onUncaught: (thrown: unknown) => crashes.noteThrown(moniker, thrown) };
  };
  const realm = new Realm({ project, root, seed, time, isolate, storage, manifestOf, localProgramOf });
  const testRealm = new TestRealm(realm, crashes, { ...options, seed });
  try {
    await prepare(testRealm, realm);
    await testRealm.start(".");
    return testRealm;
  } catch (error) {
    await testRealm.destroy();
    throw error;
  }
}
