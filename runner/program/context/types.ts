import type {
  Endpoints,
  Implementation,
  Protocol,
  ProxyOf,
  ServerEnd,
  Service,
  SyncProxyOf,
} from "../../fidl/bindings/index.ts";
import type { Handle, Zx } from "../../kernel/index.ts";
import type { Config } from "../../manager/index.ts";

/** A component's code. It may return its exit code. */
// biome-ignore lint/suspicious/noConfusingVoidType: most programs return nothing
export type Program = (ctx: Context) => void | number | Promise<void | number>;

/** Each method formats its arguments as `console.log` does. */
export interface Logger {
  trace(...parts: unknown[]): void;
  debug(...parts: unknown[]): void;
  info(...parts: unknown[]): void;
  warn(...parts: unknown[]): void;
  error(...parts: unknown[]): void;
  fatal(...parts: unknown[]): void;
  withTags(...tags: string[]): Logger;
}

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

/** All that a running component can reach. */
export interface Context {
  /** The `args` of the manifest's `program`. */
  readonly args: readonly string[];
  /** Structured config, by the keys in the manifest. 64-bit integers are `bigint`. */
  readonly config: Config;
  readonly moniker: string;
  readonly log: Logger;
  /** Kernel objects and clocks. */
  readonly zx: Zx;
  /** Aborted when the component is asked to stop. */
  readonly signal: AbortSignal;

  /** Connects to a protocol that the manifest uses. It never throws for a broken route: the channel closes instead. */
  connect<P extends Protocol>(protocol: P, options?: NameOption): ProxyOf<P>;
  /** As `connect`, but its calls block this thread. Only a program on a worker can. */
  connectSync<P extends Protocol>(protocol: P, options?: NameOption): SyncProxyOf<P>;
  /** As `connect`, for a server end that someone else holds the client of. */
  connectEnd<P extends Protocol>(protocol: P, server: ServerEnd<NoInfer<P>>, options?: NameOption): void;
  connectService<S extends Service>(service: S, options?: InstanceOptions): ServiceProxy<S>;

  /** Publishes a protocol in the outgoing directory. From then on the program runs until it is stopped. */
  serve<P extends Protocol>(protocol: P, implementation: Implementation<NoInfer<P>>, options?: NameOption): void;
  /** As `serve`, but hands over each connection's server end, to bind, stream with `requests`, or pass on. */
  accept<P extends Protocol>(protocol: P, onConnection: (server: ServerEnd<P>) => unknown, options?: NameOption): void;
  serveService<S extends Service>(
    service: S,
    members: ServiceImplementation<NoInfer<S>>,
    options?: InstanceOptions,
  ): void;

  /** A new connection that goes nowhere yet: send `server` in a message, or serve it. */
  endpoints<P extends Protocol>(protocol: P): Endpoints<P>;
  /** The handle of a `use` with this `numbered_handle`. Each can be taken once. */
  takeHandle(id: number): Handle | undefined;
  /** Sleeps for a duration in nanoseconds. */
  sleep(duration: bigint): Promise<void>;
  /** `handler` is awaited when the component is asked to stop. It has until the stop timeout, by default 5 seconds. */
  onStop(handler: () => unknown): void;
  /** Ends this component at once. */
  exit(code?: number): never;
}
