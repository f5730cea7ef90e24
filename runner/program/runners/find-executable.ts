import { join } from "node:path";
import type { StartInfo } from "../../manager/index.ts";
import { errorAt, type Location, UserError } from "../../source/index.ts";
import { type BuiltPackage, NATIVE_RUNNER, type Project, programKeysOf } from "../../workspace/index.ts";

export type TestFramework = "elf_test" | "gtest" | "gunit" | "zxtest" | "rust_test";

/** The Fuchsia executable that a component runs, and where to look for what it needs. */
export interface Executable {
  readonly path: string;
  /** Where it was named. */
  readonly origin: Location;
  /** Set if its runner is a test runner. */
  readonly framework: TestFramework | undefined;
  readonly package: BuiltPackage | undefined;
  readonly libraryPaths: readonly string[];
  readonly sdk: string | undefined;
  /** Those that may hold unstripped files, by build ID. */
  readonly symbolFolders: readonly string[];
}

/** The one that `programs` names, or else its package's. Undefined if it has a stand-in, or nothing. Throws `UserError`. */
export function findExecutable(project: Project, info: StartInfo): Executable | undefined {
  const { moniker, runner, decl, program } = info;
  const entry = project.programFor(moniker, ...programKeysOf(decl.file, program));
  const kind = NATIVE_RUNNER.exec(runner);
  if (entry ? !entry.isElf : !kind) return undefined;
  const origin = entry?.origin ?? program.origins.binary ?? program.origin;
  if (!kind) {
    const message = `the "${runner}" runner cannot run an executable here; only the ELF runner and its test runners can`;
    throw new UserError([errorAt(origin, "no-native-runner", message, "name a TypeScript stand-in in its place")]);
  }
  const built = project.builtPackageOf(info, decl);
  const path = entry?.module ?? built?.files.get(program.info.binary as string);
  if (path === undefined) return undefined;
  const { sdk, root } = project.workspace;
  const symbolFolders = [built?.folder, sdk?.path, root.path].flatMap((folder) =>
    folder ? join(folder, ".build-id") : [],
  );
  const framework = kind[1] as TestFramework | undefined;
  return {
    path,
    origin,
    framework,
    package: built,
    libraryPaths: project.settings.libraryPaths,
    sdk: sdk?.path,
    symbolFolders,
  };
}
