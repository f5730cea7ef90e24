import { type Files, filesOf, type Node, READ_WRITE, restricted, splitPath } from "../../io/index.ts";
import { Status, type Zx, ZxError } from "../../kernel/index.ts";
import type { UseDecl } from "../../manifest/index.ts";
import {
  isolatedStoragePath,
  type Router,
  type Source,
  type StorageSource,
  type StorageUser,
} from "../../routing/index.ts";
import { UserError } from "../../source/index.ts";
import type { Opener } from "../capabilities/opener.ts";
import type { Provider, Requester } from "../capabilities/provider.ts";
import type { Providers } from "../capabilities/providers.ts";
import type { Logs } from "../diagnostics/logs.ts";
import type { Events } from "../tree/events.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";
import { type Backing, localBacking, remoteBacking } from "./backing.ts";
import { folderOfUser, portableName } from "./folder-names.ts";
import type { Volumes } from "./volumes.ts";

/** The storage that the root's parent offers without being in the `parent` list. */
const SYSTEM_STORAGE: readonly string[] = ["data", "cache", "tmp"];

interface Dependencies {
  readonly zx: Zx;
  readonly router: Router<ComponentInstance>;
  readonly events: Events;
  readonly logs: Logs;
  readonly volumes: Volumes;
  readonly resolver: Resolver;
  readonly providers: Providers;
  readonly opener: Opener;
}

/** Where one user's private directory is. */
interface StorageLocation {
  readonly backing: Backing;
  readonly path: readonly string[];
  /** The directories above it that are deleted with it if they are empty, innermost first. */
  readonly parents: readonly (readonly string[])[];
}

/** Gives each user of a storage capability a directory of its own, and deletes it when the user is destroyed. */
export class Storage implements Provider<"storage"> {
  readonly type = "storage";
  readonly #deps: Dependencies;
  /** Deletions in progress, by moniker. A new instance with the same moniker must wait for them. */
  readonly #erasing = new Map<string, Promise<unknown>>();
  readonly #erased = new WeakSet<ComponentInstance>();

  constructor(deps: Dependencies) {
    this.#deps = deps;
    deps.events.subscribe(({ type, instance }) => type === "destroyed" && this.erase(instance));
  }

  async nodeOf(source: Source<ComponentInstance>, { instance }: Requester): Promise<Node> {
    await this.#erasing.get(instance.moniker);
    if (instance.destroyed.hasHappened) throw new ZxError(Status.NOT_FOUND, `${instance.label} has been destroyed`);
    const { backing, path } = this.#locate(source, instance);
    return restricted(await backing.open(path), READ_WRITE);
  }

  /** The files of the storage that an instance uses under `name`, running or not. Throws `UserError` if it uses none. */
  filesOf(instance: ComponentInstance, name: string): Files {
    return filesOf(this.#deps.zx, this.usedBy(instance, name));
  }

  /** The same as a directory, to be opened with a handle of the manager's. */
  usedBy(instance: ComponentInstance, name: string): Node {
    const uses = storageUses(instance);
    const use = uses.find(({ sourceName }) => sourceName === name);
    if (use) return this.#deps.opener.use(instance, use);
    const known = uses.map(({ sourceName }) => `"${sourceName}"`).join(", ") || "none";
    throw new UserError(`${instance.label} does not use storage "${name}"; it uses ${known}`);
  }

  /** Deletes the storage of an instance that is being destroyed, once. Undefined if there is nothing to wait for. */
  erase(instance: ComponentInstance): Promise<unknown> | undefined {
    const uses = storageUses(instance);
    if (uses.length === 0 || isPersistent(instance)) return undefined;
    const { moniker } = instance;
    if (this.#erased.has(instance)) return this.#erasing.get(moniker);
    this.#erased.add(instance);
    const erasing = Promise.all([this.#erasing.get(moniker), ...uses.map((use) => this.#erase(instance, use))]);
    this.#erasing.set(moniker, erasing);
    void erasing.then(() => this.#erasing.get(moniker) === erasing && this.#erasing.delete(moniker));
    return erasing;
  }

  /** The directory behind a declared storage capability, and the path in it under which its users' folders are. */
  backingOf(
    { backing: directory, capability }: StorageSource<ComponentInstance>,
    instance: ComponentInstance,
  ): Omit<StorageLocation, "parents"> {
    const { volumes, zx, providers } = this.#deps;
    if (!("subdir" in directory)) throw new ZxError(Status.WRONG_TYPE);
    const backing =
      directory.type === "above-root" && directory.entry && directory.dictionaryPath.length === 0
        ? localBacking(volumes.parentDirectory(directory.entry))
        : remoteBacking(zx, providers.nodeOf({ ...directory, subdir: "" }, { instance, name: capability.name }));
    return { backing, path: splitPath(directory.subdir) ?? [] };
  }

  /** If the manager serves the backing directory, this has done its work by the time that it returns. */
  async #erase(instance: ComponentInstance, use: UseDecl): Promise<void> {
    const { router, resolver, logs } = this.#deps;
    try {
      const first = router.use(instance, use);
      const route = first.outcome === "unresolved" ? await resolver.settle(() => router.use(instance, use)) : first;
      if (!("source" in route) || !isServed(route.source)) return;
      const { backing, path, parents } = this.#locate(route.source, instance);
      await backing.erase(path, parents);
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      if (instance.parent?.isShuttingDown) return;
      logs.note(instance.moniker, "warn", `its storage "${use.sourceName}" was not deleted: ${error.message}`);
    }
  }

  #locate(source: Source<ComponentInstance>, user: ComponentInstance): StorageLocation {
    const { volumes } = this.#deps;
    if (source.type === "above-root") {
      const path = [folderOfUser(user)];
      return { backing: localBacking(volumes.storage(source.name)), path, parents: [] };
    }
    if (source.type !== "storage") throw new ZxError(Status.WRONG_TYPE);
    const { backing, path: top } = this.backingOf(source, user);
    const path = [...top, ...privatePath(source.instance, user)];
    return { backing, path, parents: user.instanceId ? [] : unusedParents(path, user, source.instance) };
  }
}

/** Where a user's folder is among those of a declared storage capability. */
export function privatePath(declarer: ComponentInstance, user: StorageUser): string[] {
  return isolatedStoragePath(declarer, user).split("/").map(portableName);
}

/** The folders of the user, and of each ancestor that has shut down with it. A running ancestor may still use its own. */
function unusedParents(path: readonly string[], user: ComponentInstance, declarer: ComponentInstance): string[][] {
  const folders: string[][] = [];
  let home = path.slice(0, -1);
  for (const instance of [user, ...user.ancestors()]) {
    if (instance === declarer || !instance.shutdown) break;
    folders.push([...home, "children"], home);
    home = home.slice(0, -2);
  }
  return folders;
}

/** Whether a route for storage ends at something that exists. */
export function isServed(source: Source<ComponentInstance>): boolean {
  if (source.type === "above-root") return source.entry !== undefined || SYSTEM_STORAGE.includes(source.name);
  return source.type === "storage" && (source.backing.type !== "above-root" || source.backing.entry !== undefined);
}

function storageUses({ decl }: ComponentInstance): UseDecl[] {
  return decl?.uses.filter(({ kind }) => kind === "storage") ?? [];
}

/** The nearest collection that says so decides. */
function isPersistent(instance: ComponentInstance): boolean {
  const settings = [instance, ...instance.ancestors()].map(({ collectionDecl }) => collectionDecl?.persistentStorage);
  return settings.find((setting) => setting !== undefined) ?? false;
}
