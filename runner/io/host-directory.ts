// The host's folders as directories. Every call is synchronous, so how long the host takes cannot change a run.
import * as fs from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { DirentType, WatchEvent } from "../../generated/fidl/fuchsia.io.ts";
import { type Cancel, Status, ZxError } from "../kernel/index.ts";
import type { ServedDirectory } from "./connection.ts";
import type { ChangeListener } from "./directory.ts";
import type { Entry } from "./entries.ts";
import { attributesOf, HostFile, onHost, toSeconds } from "./host-file.ts";
import { type Attributes, isEntryName, type Node, type Usage } from "./node.ts";
import type { OpenFile } from "./serve-file.ts";
import { StoredDirectory } from "./stored-directory.ts";

export interface HostOptions {
  /** Where a new file is written before it is moved into place. Default: beside that place. */
  readonly staging?: string | undefined;
  /** The real path of a folder that cannot be seen or reached. */
  readonly hidden?: string | undefined;
}

/** The state that one realm's host directories share: their watchers and their open files. */
export class HostFileSystem {
  readonly now: () => bigint;
  readonly openFiles = new Set<OpenFile>();
  readonly #listeners = new Map<string, Set<ChangeListener>>();

  constructor(now: () => bigint) {
    this.now = now;
  }

  /** Throws `ZxError` unless `path` is a folder. It may itself be a symbolic link. */
  directoryAt(path: string, options: HostOptions = {}): StoredDirectory {
    const real = onHost(() => fs.realpathSync.native(path));
    if (!lstat(real)?.isDirectory()) throw new ZxError(Status.NOT_DIR, `${path} is not a folder`);
    return new HostDirectory(real, this, options);
  }

  /** As `directoryAt`, for a path that may be a file. */
  nodeAt(path: string, options: HostOptions = {}): Node {
    const real = onHost(() => fs.realpathSync.native(path));
    return lstat(real)?.isFile() ? new HostFile(real, this.openFiles) : this.directoryAt(real, options);
  }

  watch(folder: string, listener: ChangeListener): Cancel {
    const listeners = this.#listeners.get(folder) ?? new Set();
    this.#listeners.set(folder, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(folder);
    };
  }

  /** Notifies watchers of a change that this realm made. Changes by other programs on the host are not seen. */
  announce(event: typeof WatchEvent.ADDED | typeof WatchEvent.REMOVED, path: string): void {
    for (const listener of this.#listeners.get(dirname(path)) ?? []) listener({ event, name: basename(path) });
    if (event === WatchEvent.ADDED) return;
    for (const [folder, listeners] of this.#listeners) {
      if (isWithin(folder, path)) for (const listener of listeners) listener({ event: WatchEvent.DELETED, name: "." });
    }
  }

  /** Call when the realm has ended, since its connections will never report that they closed. */
  close(): void {
    for (const file of this.openFiles) file.release();
  }
}

class HostDirectory extends StoredDirectory {
  readonly #realPath: string;
  readonly #host: HostFileSystem;
  readonly #options: HostOptions;

  constructor(realPath: string, host: HostFileSystem, options: HostOptions) {
    super();
    this.#realPath = realPath;
    this.#host = host;
    this.#options = options;
  }

  lookup(name: string): Node | undefined {
    const path = this.#follow(name);
    const stats = lstat(path);
    if (!stats) return undefined;
    if (stats.isDirectory()) return new HostDirectory(path, this.#host, this.#options);
    if (stats.isFile()) return new HostFile(path, this.#host.openFiles);
    throw new ZxError(Status.NOT_SUPPORTED, `"${name}" is neither a file nor a folder`);
  }

  subdirectory(name: string): HostDirectory | undefined {
    const path = this.#pathOf(name);
    return lstat(path)?.isDirectory() ? new HostDirectory(path, this.#host, this.#options) : undefined;
  }

  entries(): Entry[] {
    const folder = this.#path();
    return onHost(() => fs.readdirSync(folder, { withFileTypes: true }))
      .filter(({ name }) => isEntryName(name) && join(folder, name) !== this.#options.hidden)
      .map((entry) => ({ name: entry.name, type: typeOf(entry) }));
  }

  attributes(): Attributes {
    return onHost(() => attributesOf(fs.lstatSync(this.#path(), { bigint: true })));
  }

  setModified(time: bigint): void {
    onHost(() => fs.utimesSync(this.#path(), toSeconds(time), toSeconds(time)));
  }

  usage(): Usage {
    const { blocks, bfree, bavail, bsize } = onHost(() => fs.statfsSync(this.#path(), { bigint: true }));
    return { usedBytes: (blocks - bfree) * bsize, freeBytes: bavail * bsize };
  }

  override watch(listener: ChangeListener): Cancel {
    return this.#host.watch(this.#realPath, listener);
  }

  override create(name: string, type: DirentType): Node {
    const path = this.#pathOf(name);
    const isDirectory = type === DirentType.DIRECTORY;
    onHost(() => (isDirectory ? fs.mkdirSync(path) : fs.writeFileSync(path, "", { flag: "wx" })));
    this.#host.announce(WatchEvent.ADDED, path);
    return isDirectory ? new HostDirectory(path, this.#host, this.#options) : new HostFile(path, this.#host.openFiles);
  }

  override put(name: string, contents: Uint8Array): void {
    const path = this.#follow(name);
    const old = lstat(path);
    if (old && !old.isFile()) throw new ZxError(Status.NOT_FILE);
    const partial = join(this.#options.staging ?? dirname(path), `.realm-partial-${process.pid}`);
    onHost(() => {
      try {
        if (old) fs.accessSync(path, fs.constants.W_OK);
        fs.rmSync(partial, { force: true });
        fs.writeFileSync(partial, contents, { flag: "wx", flush: true });
        if (old) fs.chmodSync(partial, old.mode);
        fs.renameSync(partial, path);
      } catch (error) {
        fs.rmSync(partial, { force: true });
        throw error;
      }
    });
    if (old) this.#host.announce(WatchEvent.REMOVED, path);
    this.#host.announce(WatchEvent.ADDED, path);
  }

  override unlink(name: string, mustBeDirectory: boolean): void {
    const path = this.#pathOf(name);
    onHost(() => (mustBeDirectory || lstat(path)?.isDirectory() ? fs.rmdirSync(path) : fs.unlinkSync(path)));
    this.#host.announce(WatchEvent.REMOVED, path);
  }

  override rename(name: string, destination: ServedDirectory, newName: string): void {
    if (!(destination instanceof HostDirectory)) throw new ZxError(Status.NOT_SUPPORTED);
    const [from, to] = [this.#pathToMove(name), destination.#pathOf(newName)];
    onHost(() => fs.renameSync(from, to));
    if (from === to) return;
    // `to` may not have existed. Watchers ignore the removal of a name that they never listed.
    this.#host.announce(WatchEvent.REMOVED, to);
    this.#host.announce(WatchEvent.REMOVED, from);
    this.#host.announce(WatchEvent.ADDED, to);
  }

  removeTree(name: string): void {
    const path = this.#pathToMove(name);
    onHost(() => fs.rmSync(path, { recursive: true, force: true }));
    this.#host.announce(WatchEvent.REMOVED, path);
  }

  protected now(): bigint {
    return this.#host.now();
  }

  /** Checked at each use: since this directory was opened, a link may have been moved to where it was. */
  #path(): string {
    if (onHost(() => fs.realpathSync.native(this.#realPath)) === this.#realPath) return this.#realPath;
    throw new ZxError(Status.NOT_FOUND, "its directory has been moved or removed");
  }

  #pathOf(name: string): string {
    if (name.includes(sep)) throw new ZxError(Status.BAD_PATH, `on this host a name cannot have "${sep}" in it`);
    return this.#unlessHidden(join(this.#path(), name));
  }

  #pathToMove(name: string): string {
    const path = this.#pathOf(name);
    if (this.#options.hidden && isWithin(this.#options.hidden, path)) throw new ZxError(Status.ACCESS_DENIED);
    return path;
  }

  /**
   * The real path of an entry. A symbolic link may point only below its own folder. That keeps its target inside every
   * directory that can reach the link, whatever `subdir` a user was given.
   */
  #follow(name: string): string {
    const path = this.#pathOf(name);
    const stats = lstat(path);
    if (!stats) return path;
    // Done for ordinary files too, since a case-insensitive host may spell the name differently.
    const target = onHost(() => fs.realpathSync.native(path));
    if (isWithin(target, this.#realPath)) return this.#unlessHidden(target);
    throw new ZxError(Status.ACCESS_DENIED, `"${name}" is a symbolic link that leads out of its folder`);
  }

  #unlessHidden(path: string): string {
    if (!this.#options.hidden || !isWithin(path, this.#options.hidden)) return path;
    throw new ZxError(Status.ACCESS_DENIED, "it is the realm's storage folder");
  }
}

function lstat(path: string): fs.Stats | undefined {
  return onHost(() => fs.lstatSync(path, { throwIfNoEntry: false }));
}

function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(join(folder, sep));
}

function typeOf(entry: fs.Dirent): DirentType {
  if (entry.isSymbolicLink()) return DirentType.SYMLINK;
  return entry.isDirectory() ? DirentType.DIRECTORY : entry.isFile() ? DirentType.FILE : DirentType.UNKNOWN;
}
