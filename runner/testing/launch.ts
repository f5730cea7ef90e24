import { fileURLToPath } from "node:url";
import type { ComponentInstance } from "../manager/index.ts";
import type { ComponentDecl } from "../manifest/index.ts";
import type { Program } from "../program/index.ts";
import type { Realm } from "../realm/index.ts";
import { parseMoniker, ROOT_MONIKER } from "../routing/index.ts";
import { UserError } from "../source/index.ts";
import { inferredManifest, withMockProgram } from "./mock-manifest.ts";
import { checkOptions, type RealmOptions } from "./options.ts";
import { openTestProject, startRealm } from "./start-realm.ts";
import type { TestRealm } from "./test-realm.ts";

export interface LaunchOptions extends RealmOptions {
  /**
   * Programs that run in place of these components, by moniker. A mock keeps the component's manifest. If a child has none
   * to be found, or is a realm, the mock uses all that its parent offers it and exposes all that is taken from it.
   * The root, `"."`, keeps its children.
   */
  readonly mocks?: Readonly<Record<string, Program>>;
}

/** Starts the realm of a manifest, or `builtin:NAME`, with its eager children. A path is from the working directory. */
export async function launch(manifest: string | URL, options: LaunchOptions = {}): Promise<TestRealm> {
  const written = manifest instanceof URL ? manifest.href : manifest;
  if (typeof written !== "string") throw new TypeError("launch takes the path of a manifest, or builtin:NAME");
  const target = written.startsWith("file:") ? fileURLToPath(written) : written;
  checkOptions(options, "launch");
  const project = openTestProject(target, options);
  const mocks = new Map(
    Object.entries(options.mocks ?? {}).map(([moniker, program]) => [mockMonikerOf(moniker), program]),
  );
  for (const [moniker, program] of mocks)
    if (typeof program !== "function") throw new UserError(`the mock "${moniker}" is not a function`);

  function manifestOf(instance: ComponentInstance): ComponentDecl | undefined {
    if (!mocks.has(instance.moniker)) return undefined;
    const real = project.resolveChild(instance);
    const decl = real.ok ? real.manifest.decl : undefined;
    return decl?.program && decl.children.length === 0 ? withMockProgram(decl) : inferredManifest(project, instance);
  }

  async function prepare(_: TestRealm, { resolver }: Realm): Promise<void> {
    for (const moniker of mocks.keys()) {
      if (!moniker.includes(":")) await resolver.find(moniker);
      else {
        // One in a collection does not exist yet.
        await resolver.resolve(resolver.root);
        resolver.requirePossible(moniker);
      }
    }
  }

  const real = project.loadRoot(target);
  const root = mocks.has(ROOT_MONIKER) ? { ...real, decl: withMockProgram(real.decl) } : real;
  return startRealm({ project, root, mocks, manifestOf, prepare }, options);
}

function mockMonikerOf(text: string): string {
  const moniker = parseMoniker(text);
  if (moniker === undefined) throw new UserError(`a mock is named by a moniker, which "${text}" is not`);
  return moniker;
}
