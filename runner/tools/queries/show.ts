import { type Exit, routedValueOf } from "../../manager/index.ts";
import type { ComponentDecl, ConfigValue } from "../../manifest/index.ts";
import { environmentOf, toCml } from "../../routing/index.ts";
import { displayPath } from "../../source/index.ts";
import { type DeclarationRow, declarationsOf } from "./declarations.ts";
import { type ExecutionDetails, executionOf } from "./execution.ts";
import { type InstanceRow, rowOf } from "./list.ts";
import { findOne } from "./match.ts";
import type { RealmView, ViewedInstance } from "./view.ts";

export interface ManifestDetails {
  readonly file: string;
  readonly runner?: string | undefined;
  /** The paths in its namespace. */
  readonly namespace: readonly string[];
  readonly exposed: readonly string[];
  /** Each value as CML, or null if it has none. */
  readonly config: readonly { readonly key: string; readonly value: string | null }[];
  readonly collections: readonly string[];
  /** The manifest, and then each shard that contributed a declaration. */
  readonly sources: readonly { readonly file: string }[];
  readonly declarations: readonly DeclarationRow[];
}

export interface InstanceDetails extends InstanceRow {
  /** The environment that its parent names for it. Null if it has its parent's. */
  readonly environment: string | null;
  readonly instanceId: string | null;
  /** For an unresolved instance, what resolving it would find. */
  readonly manifest?: ManifestDetails;
  /** Why there is no `manifest`. */
  readonly resolveError?: string;
  /** Present while it is running. */
  readonly execution?: ExecutionDetails;
  readonly lastExit?: Pick<Exit, "code" | "cause" | "message">;
}

export function show(view: RealmView, { query }: { query: string }): InstanceDetails {
  const instance = findOne(view, query);
  const { live, parent } = instance;
  const { declared } = environmentOf(instance);
  const decl = instance.resolve();
  const exit = live?.lastExit;
  return {
    ...rowOf(instance),
    environment: declared && declared.instance === parent ? declared.decl.name : null,
    instanceId: instance.instanceId ?? null,
    ...(decl ? { manifest: manifestOf(view, instance, decl) } : { resolveError: whyUnresolved(instance) }),
    ...(view.realm && live?.run && { execution: executionOf(view.realm, live, live.run) }),
    ...(exit && { lastExit: { code: exit.code, cause: exit.cause, message: exit.message } }),
  };
}

function manifestOf(view: RealmView, instance: ViewedInstance, decl: ComponentDecl): ManifestDetails {
  const file = displayPath(decl.file);
  const declarations = declarationsOf(decl);
  return {
    file,
    runner: decl.program?.runner ?? decl.uses.find(({ kind }) => kind === "runner")?.sourceName,
    namespace: decl.uses.flatMap(({ path }) => path ?? []).sort(),
    exposed: [...new Set(decl.exposes.map(({ targetName }) => targetName))].sort(),
    config: decl.config.map(({ key }) => {
      const value = configValue(view, instance, decl, key);
      return { key, value: value === undefined ? null : toCml(value) };
    }),
    collections: decl.collections.map(({ name }) => name),
    sources: Array.from(new Set([file, ...declarations.map((row) => row.file)]), (each) => ({ file: each })),
    declarations,
  };
}

/** The value that the component would get at its next start, chosen as the manager does but not type-checked. */
function configValue(
  { router, project }: RealmView,
  instance: ViewedInstance,
  decl: ComponentDecl,
  key: string,
): ConfigValue | undefined {
  const use = decl.uses.find(({ config }) => config?.key === key);
  return (
    (use && routedValueOf(use, router.use(instance, use))) ??
    instance.live?.configOverrides.get(key) ??
    project.packagedConfigOf(instance.live ?? instance, decl).get(key)?.value
  );
}

function whyUnresolved({ failure, moniker }: ViewedInstance): string {
  return (
    failure?.diagnostics[0]?.message ?? `its manifest has not been had from its resolver; see realm doctor ${moniker}`
  );
}
