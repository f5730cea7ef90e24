import { PERM_EXECUTABLE, PERM_READABLE } from "../../../generated/fidl/fuchsia.io.ts";
import {
  HostFileSystem,
  lazyDirectory,
  MemoryDirectory,
  type Node,
  type Overlay,
  OverlayDirectory,
  restricted,
  type StoredDirectory,
  splitPath,
} from "../../io/index.ts";
import { Status, type Zx, ZxError } from "../../kernel/index.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import type { ParentEntry } from "../../routing/index.ts";
import { displayPath } from "../../source/index.ts";
import { packageFolder } from "../../workspace/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";
import { portableName } from "./folder-names.ts";
import { openStorageFolder, type StorageFolder } from "./storage-folder.ts";

const PACKAGE_RIGHTS = PERM_READABLE | PERM_EXECUTABLE;

/** The directories that the manager itself serves. Its methods throw `ZxError`. */
export class Volumes {
  readonly #host: HostFileSystem;
  readonly #resolver: Resolver;
  readonly #folder: StorageFolder | undefined;
  #memory: MemoryDirectory | undefined;

  /** With no `folder`, what components store is in memory. Throws `UserError` if it cannot be used. */
  constructor(zx: Zx, resolver: Resolver, folder: string | undefined) {
    this.#resolver = resolver;
    this.#host = new HostFileSystem(() => zx.utc());
    this.#folder = folder === undefined ? undefined : openStorageFolder(folder);
  }

  /** Holds a folder for each user of the storage that the root's parent offers under `name`. */
  storage(name: string): StoredDirectory {
    return this.#top().ensure(["storage", portableName(name)]);
  }

  /** What is behind a directory in the `parent` list: its host folder, or else one that starts empty. */
  parentDirectory({ name, host }: ParentEntry): StoredDirectory {
    if (host === undefined) return this.#top().ensure(["directories", portableName(name)]);
    return this.#hostFolder(host, `the host folder of directory "${name}"`);
  }

  /** The folder that the manifest belongs to, with the files that the build or the config put in its package. */
  packageOf(instance: ComponentInstance, { file }: ComponentDecl): Node {
    return lazyDirectory(() => {
      const folder = this.#hostFolder(packageFolder(file), "the package's folder");
      const overlays = this.#resolver.project
        .resourcesOf(instance, file)
        .map(
          ([path, onHost]): Overlay => [
            splitPath(path) ?? [],
            () => this.#host.nodeAt(onHost, { hidden: this.#folder?.path }),
          ],
        );
      return restricted(overlays.length > 0 ? new OverlayDirectory(folder, overlays) : folder, PACKAGE_RIGHTS);
    });
  }

  /** Once the realm has ended. Safe to repeat. */
  close(): void {
    this.#host.close();
    this.#folder?.release();
  }

  #top(): StoredDirectory {
    if (this.#folder) return this.#host.directoryAt(this.#folder.path, { staging: this.#folder.staging });
    this.#memory ??= new MemoryDirectory(this.#host.now);
    return this.#memory;
  }

  #hostFolder(path: string, what: string): StoredDirectory {
    try {
      // The storage folder is often inside the project, and must not be readable through it.
      return this.#host.directoryAt(path, { hidden: this.#folder?.path });
    } catch (error) {
      if (!(error instanceof ZxError) || error.status !== Status.NOT_FOUND) throw error;
      throw new ZxError(Status.NOT_FOUND, `${what}, ${displayPath(path)}, does not exist`);
    }
  }
}
