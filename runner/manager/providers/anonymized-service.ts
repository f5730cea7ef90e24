import { DirentType } from "../../../generated/fidl/fuchsia.io.ts";
import type { ServiceInstance } from "../../../generated/fidl/fuchsia.sys2.ts";
import { DirectoryWatcher, type Entry, type Node, nodeAt, PseudoDirectory } from "../../io/index.ts";
import type { Zx } from "../../kernel/index.ts";
import type { AggregateSource, Source, SourcedHop } from "../../routing/index.ts";
import type { ComponentEvent } from "../tree/events.ts";
import type { ComponentInstance } from "../tree/instance.ts";

type Part = SourcedHop<ComponentInstance>;

export interface AggregateHost {
  readonly zx: Zx;
  newName(): string;
  /** Undefined if the member does not resolve, expose the service or route it. */
  route(part: Part, child?: ComponentInstance): Promise<Source<ComponentInstance> | undefined>;
  /** Opening it starts its provider. */
  nodeOf(source: Source<ComponentInstance>): Node;
}

/** One contributor: a declaration, or one child of the collection that a declaration names. */
interface Member {
  readonly part: Part;
  readonly child: ComponentInstance | undefined;
  /** The component that serves it, once it has been routed. */
  provider?: ComponentInstance | undefined;
  watcher?: DirectoryWatcher;
  /** The random name of each of its instances, by the instance's own. */
  aliases?: ReadonlyMap<string, string>;
  isConnecting?: boolean;
  isRemoved?: boolean;
}

/** The instances of several providers in one directory, each under a random name. */
export class AnonymizedService extends PseudoDirectory {
  readonly #parts: readonly Part[];
  readonly #host: AggregateHost;
  /**
   * Each member, under the moniker of its child and of its provider, so that an event need not visit every member.
   * The key is a moniker because a reload replaces the instance.
   */
  readonly #membersByMoniker = new Map<string | undefined, Set<Member>>();
  /** Members whose instances are not yet known. A listing waits for them. */
  readonly #connecting = new Set<Promise<void>>();

  /** Starts the members that exist now. A child that is created later is added when it starts. */
  constructor({ parts }: AggregateSource<ComponentInstance>, host: AggregateHost) {
    super();
    this.#parts = parts;
    this.#host = host;
    for (const part of parts) {
      const { source } = part.decl;
      if (source.type === "collection")
        for (const child of part.instance.childrenIn(source.name)) this.#addMember(part, child);
      else this.#addMember(part, undefined);
    }
  }

  override async entries(): Promise<Entry[]> {
    await Promise.all(this.#connecting);
    return super.entries();
  }

  onEvent({ type, instance }: ComponentEvent): void {
    const members = [...(this.#membersByMoniker.get(instance.moniker) ?? [])];
    if (type === "started") {
      for (const member of members) this.#connect(member);
      for (const part of this.#parts) {
        const isNew = isInCollectionOf(part, instance) && !members.some((member) => member.part === part);
        if (isNew) this.#addMember(part, instance);
      }
    } else if (type === "stopped") {
      for (const { provider, watcher } of members) if (provider === instance) watcher?.close();
    } else if (type === "destroyed") {
      for (const member of members) this.#removeMember(member);
    }
  }

  close(): void {
    for (const member of this.#members()) this.#removeMember(member);
  }

  instances(): ServiceInstance[] {
    return this.#members()
      .flatMap((member) =>
        Array.from(member.aliases ?? [], ([childInstanceName, instanceName]) => ({
          instanceName,
          childName: nameOf(member),
          childInstanceName,
        })),
      )
      .sort((a, b) => (`${a.childName} ${a.childInstanceName}` < `${b.childName} ${b.childInstanceName}` ? -1 : 1));
  }

  #members(): Member[] {
    return [...new Set([...this.#membersByMoniker.values()].flatMap((members) => [...members]))];
  }

  #addMember(part: Part, child: ComponentInstance | undefined): void {
    const member: Member = { part, child };
    this.#index(child, member);
    this.#connect(member);
  }

  #connect(member: Member): void {
    if (member.isConnecting || member.watcher?.isOpen) return;
    const connecting = this.#watch(member).finally(() => this.#connecting.delete(connecting));
    this.#connecting.add(connecting);
  }

  async #watch(member: Member): Promise<void> {
    member.isConnecting = true;
    const source = await this.#host.route(member.part, member.child);
    member.isConnecting = false;
    if (!source || member.isRemoved) return;
    member.provider = source.type === "component" ? source.instance : undefined;
    if (member.provider) this.#index(member.provider, member);

    const service = this.#host.nodeOf(source);
    const aliases = new Map<string, string>();
    member.aliases = aliases;
    member.watcher = new DirectoryWatcher(this.#host.zx, service, {
      onAdded: (name) => {
        const alias = this.#host.newName();
        aliases.set(name, alias);
        this.add([alias], { ...nodeAt(service, [name]), type: DirentType.DIRECTORY });
      },
      onRemoved: (name) => {
        this.remove([aliases.get(name) ?? ""]);
        aliases.delete(name);
      },
    });
    await member.watcher.ready;
  }

  #index(instance: ComponentInstance | undefined, member: Member): void {
    this.#membersByMoniker.set(
      instance?.moniker,
      (this.#membersByMoniker.get(instance?.moniker) ?? new Set<Member>()).add(member),
    );
  }

  #removeMember(member: Member): void {
    member.isRemoved = true;
    member.watcher?.close();
    for (const moniker of [member.child?.moniker, member.provider?.moniker]) {
      const members = this.#membersByMoniker.get(moniker);
      if (members?.delete(member) && members.size === 0) this.#membersByMoniker.delete(moniker);
    }
  }
}

/** In Fuchsia's words. */
function nameOf({ part: { decl }, child }: Member): string {
  if (child) return `child \`${child.collection}:${child.name}\``;
  return decl.source.type === "child" ? `child \`${decl.source.name}\`` : decl.source.type;
}

function isInCollectionOf({ instance, decl: { source } }: Part, child: ComponentInstance): boolean {
  return source.type === "collection" && child.parent === instance && child.collection === source.name;
}
