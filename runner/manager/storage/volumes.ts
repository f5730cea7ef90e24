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
import { displayPath, UserError } from "../../source/index.ts";
import { type BuiltPackage, packageFolder } from "../../workspace/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";
import { portableName } from "./folder-names.ts";
import { readMetaFar } from "./meta-far.ts";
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

  /** Its built package, or else the folder that its manifest belongs to, with the files that the build or the config add. */
  packageOf(instance: ComponentInstance, decl: ComponentDecl): Node {
    return lazyDirectory(() => {
      const { project } = this.#resolver;
      const built = this.#builtPackageOf(instance, decl);
      const folder = built ? undefined : this.#hostFolder(packageFolder(decl.file), "the package's folder");
      const overlays = [...(built?.files ?? []), ...project.resourcesOf(instance, decl.file)].map(
        ([path, onHost]): Overlay => [
          splitPath(path) ?? [],
          () => this.#host.nodeAt(onHost, { hidden: this.#folder?.path }),
        ],
      );
      const archive = built?.archive;
      if (archive) overlays.unshift([["meta"], () => this.#metaOf(archive)]);
      return restricted(
        folder && overlays.length === 0 ? folder : new OverlayDirectory(folder, overlays),
        PACKAGE_RIGHTS,
      );
    });
  }

  /** Once the realm has ended. Safe to repeat. */
  close(): void {
    this.#host.close();
    this.#folder?.release();
  }

  #builtPackageOf(instance: ComponentInstance, decl: ComponentDecl): BuiltPackage | undefined {
    try {
      return this.#resolver.project.builtPackageOf(instance, decl);
    } catch (error) {
      throw error instanceof UserError ? new ZxError(Status.NOT_FOUND, error.message) : error;
    }
  }

  #metaOf(archive: string): Node {
    try {
      return new MemoryDirectory(this.#host.now, readMetaFar(archive));
    } catch (error) {
      // The rest of the package can still be listed.
      return lazyDirectory(() => {
        throw error;
      });
    }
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
