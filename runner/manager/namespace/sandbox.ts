import { type BindToFluentSyntax, Container } from "inversify";
import type { Node } from "../../io/index.ts";
import type { Handle } from "../../kernel/index.ts";
import type { SettledRoute } from "../tree/route-report.ts";

/** A directory, and the most that it may be opened with. Default: whatever its provider allows. */
export interface Mount extends Node {
  readonly rights?: bigint | undefined;
}

/** What a sandbox gives for each kind of capability. */
interface Capabilities {
  protocol: Node;
  service: Node;
  event_stream: Node;
  dictionary: Node;
  directory: Mount;
  storage: Mount;
  /** A route to connect, or a handle that the parent gave. */
  numbered_handle: Node | Handle;
  runner: SettledRoute;
  config: SettledRoute;
}

type SandboxKind = keyof Capabilities;

const PATH_KINDS = ["directory", "storage", "dictionary", "protocol", "service", "event_stream"] as const;

/** A kind of capability that is found at a path in the namespace. */
export type PathKind = (typeof PATH_KINDS)[number];

/**
 * The container of one run of a component. It has no parent, so only what is bound in it is in reach.
 *
 * A capability's key is its kind and the name that the program knows it by: a path in the namespace, a handle's number,
 * a config field or a runner's name. Dictionaries may share a path, and so may event streams.
 */
export class Sandbox {
  readonly #container = new Container({ defaultScope: "Singleton" });
  /** A container cannot list its keys. */
  readonly #names = new Map<SandboxKind, Set<string>>();

  /** @internal Adds to whatever the key is bound to already. */
  bind<Kind extends SandboxKind>(kind: Kind, name: string): BindToFluentSyntax<Capabilities[Kind]> {
    this.#names.set(kind, (this.#names.get(kind) ?? new Set<string>()).add(name));
    return this.#container.bind(keyOf(kind, name));
  }

  /** @internal Replaces whatever the key is bound to. */
  rebind<Kind extends SandboxKind>(kind: Kind, name: string): BindToFluentSyntax<Capabilities[Kind]> {
    this.unbind(kind, name);
    return this.bind(kind, name);
  }

  /** @internal */
  unbind(kind: SandboxKind, name: string): void {
    this.#names.get(kind)?.delete(name);
    this.#container.unbind(keyOf(kind, name));
  }

  names(kind: SandboxKind): string[] {
    return [...(this.#names.get(kind) ?? [])];
  }

  /** Outer paths come first, since other capabilities may be under a dictionary. */
  paths(): { kind: PathKind; path: string }[] {
    const all = PATH_KINDS.flatMap((kind) => this.names(kind).map((path) => ({ kind, path })));
    return all.sort((a, b) => a.path.length - b.path.length);
  }

  get<Kind extends SandboxKind>(kind: Kind, name: string): Capabilities[Kind] {
    return this.#container.get(keyOf(kind, name));
  }

  getAll<Kind extends SandboxKind>(kind: Kind, name: string): Capabilities[Kind][] {
    return this.#container.getAll(keyOf(kind, name));
  }

  /** For a route that is followed at once, which may have to wait for components to resolve. */
  getAsync<Kind extends SandboxKind>(kind: Kind, name: string): Promise<Capabilities[Kind]> {
    return this.#container.getAsync(keyOf(kind, name));
  }
}

function keyOf(kind: SandboxKind, name: string): string {
  return `${kind} ${name}`;
}
