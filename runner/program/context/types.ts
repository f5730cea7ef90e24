import type { Directory, OpenableOpenRequest } from "../../../generated/fidl/fuchsia.io.ts";
import type {
  ClientEnd,
  Endpoints,
  Implementation,
  Protocol,
  ProxyOf,
  ServerEnd,
  Service,
  SyncProxyOf,
} from "../../fidl/bindings/index.ts";
import type { Logger } from "../../host/scope.ts";
import type { DirectoryChange, Files, FileTree } from "../../io/index.ts";
import type { DeadlineOptions, Handle, Zx } from "../../kernel/index.ts";
import type { Config } from "../../manager/index.ts";
import type { InspectRoot } from "../inspect/types.ts";

/** A component's code. It may return its exit code. */
// biome-ignore lint/suspicious/noConfusingVoidType: most programs return nothing
export type Program = (ctx: Context) => void | number | Promise<void | number>;

export interface NameOption {
  /** The name in the manifest's declaration. Default: the protocol's discoverable name, or the service's name. */
  readonly name?: string;
}

export interface InstanceOptions extends NameOption {
  /** Default `default`. */
  readonly instance?: string;
}

type MembersOf<S> = S extends Service<infer Members> ? Members : never;

/** One instance of a service: each member is a function that makes a new connection. */
export type ServiceProxy<S> = { readonly [Key in keyof MembersOf<S>]: () => ProxyOf<MembersOf<S>[Key]> };

export type ServiceImplementation<S> = { readonly [Key in keyof MembersOf<S>]: Implementation<MembersOf<S>[Key]> };

/** A connection to a directory, such as `Realm.OpenExposedDir` makes. It stays its holder's to close. */
export type DirectoryHandle = ProxyOf<Directory> | ClientEnd<Directory>;

/** A `DirectoryHandle`, or a proxy from other bindings of `fuchsia.io`, which may have other methods. */
export type AnyDirectoryHandle = DirectoryHandle | (Disposable & { open(request: OpenableOpenRequest): void });

/** Files to keep in memory, a path in this component's namespace, or a connection to a directory. */
export type DirectoryContents = FileTree | string | AnyDirectoryHandle;

/** Where a program publishes capabilities: its outgoing directory, or a dictionary in it. */
export interface Publisher {
  /** Publishes a protocol. From then on the program runs until it is stopped. */
  serve<P extends Protocol>(protocol: P, implementation: Implementation<NoInfer<P>>, options?: NameOption): void;
  /** As `serve`, but hands over each connection's server end, to bind, stream with `requests`, or pass on. */
  accept<P extends Protocol>(protocol: P, onConnection: (server: ServerEnd<P>) => unknown, options?: NameOption): void;
  serveService<S extends Service>(
    service: S,
    members: ServiceImplementation<NoInfer<S>>,
    options?: InstanceOptions,
  ): void;
  /** Takes an instance away, and leaves its connections open. Returns false if there is no such instance. */
  withdrawService(service: Service, options?: InstanceOptions): boolean;
  /**
   * Publishes a directory, by default an empty one. Each user has the rights of its route, or with `writable: false`
   * at most those to read. The result is this program's own way to the same files.
   */
  serveDirectory(name: string, contents?: DirectoryContents, options?: { readonly writable?: boolean }): Files;
  /** Publishes a dictionary, which a manifest declares with a `path`. What is published in it has its name as its key. */
  serveDictionary(name: string): ServedDictionary;
}

export interface ServedDictionary extends Publisher {
  /** Returns false if there is no such key. */
  remove(key: string): boolean;
}

/** All that a running component can reach. */
export interface Context extends Publisher {
  /** The `args` of the manifest's `program`. */
  readonly args: readonly string[];
  /** Structured config, by the keys in the manifest. 64-bit integers are `bigint`. */
  readonly config: Config;
  readonly moniker: string;
  readonly log: Logger;
  /** The root of its Inspect tree, which the first use publishes. */
  readonly inspect: InspectRoot;
  /** Kernel objects and clocks. */
  readonly zx: Zx;
  /** Aborted when the component is asked to stop. */
  readonly signal: AbortSignal;
  /** The files of the namespace: `/pkg`, and the directories and storage that the manifest uses. */
  readonly files: Files;
  /** The same for another directory. */
  filesIn(directory: AnyDirectoryHandle): Files;

  /** Connects to a protocol that the manifest uses. It never throws for a broken route: the channel closes instead. */
  connect<P extends Protocol>(protocol: P, options?: NameOption): ProxyOf<P>;
  /** As `connect`, but its calls block this thread. Only a program on a worker can. */
  connectSync<P extends Protocol>(protocol: P, options?: NameOption): SyncProxyOf<P>;
  /** As `connect`, for a server end that someone else holds the client of. */
  connectEnd<P extends Protocol>(protocol: P, server: ServerEnd<NoInfer<P>>, options?: NameOption): void;
  /** As `connect`, to whatever is at this path in the namespace. */
  connectAt<P extends Protocol>(protocol: P, path: string): ProxyOf<P>;
  /** As `connect`, to an entry of a directory. `name` may be a path. */
  connectIn<P extends Protocol>(protocol: P, directory: AnyDirectoryHandle, options?: NameOption): ProxyOf<P>;
  connectService<S extends Service>(service: S, options?: InstanceOptions): ServiceProxy<S>;
  /** The names of a used service's instances, sorted. */
  listInstances(service: Service, options?: NameOption): Promise<string[]>;
  /** The instances that there are, and then each that comes or goes. */
  watchInstances(service: Service, options?: NameOption): AsyncGenerator<DirectoryChange, void>;

  /** A new connection that goes nowhere yet: send `server` in a message, or serve it. */
  endpoints<P extends Protocol>(protocol: P): Endpoints<P>;
  /** The handle of a `use` with this `numbered_handle`. Each can be taken once. */
  takeHandle(id: number): Handle | undefined;
  /** Sleeps for a duration in nanoseconds. */
  sleep(duration: bigint, options?: DeadlineOptions): Promise<void>;
  /** `handler` is awaited when the component is asked to stop. It has until the stop timeout, by default 5 seconds. */
  onStop(handler: () => unknown): void;
  /** Ends this component at once. */
  exit(code?: number): never;
}
