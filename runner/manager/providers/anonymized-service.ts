import { DirentType } from "../../../generated/fidl/fuchsia.io.ts";
import { type Entry, Mirror, type Node, nodeAt, PseudoDirectory } from "../../io/index.ts";
import type { Zx } from "../../kernel/index.ts";
import type { AggregateSource, Link, Source } from "../../routing/index.ts";
import type { ComponentEvent } from "../tree/events.ts";
import type { ComponentInstance } from "../tree/instance.ts";

type Part = Link<ComponentInstance>;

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
  mirror?: Mirror;
  isJoining?: boolean;
  isGone?: boolean;
}

/** The instances of several providers in one directory, each under a random name. */
export class AnonymizedService extends PseudoDirectory {
  readonly #parts: readonly Part[];
  readonly #host: AggregateHost;
  /**
   * Each member under its child and its provider, so that an event costs the same however many there are. By moniker,
   * since a reload replaces static instances.
   */
  readonly #concerned = new Map<string | undefined, Set<Member>>();
  /** Members whose instances are not yet known. A listing waits for them. */
  readonly #joining = new Set<Promise<void>>();

  /** Starts the members that exist now. Those that come later join when they start. */
  constructor({ parts }: AggregateSource<ComponentInstance>, host: AggregateHost) {
    super();
    this.#parts = parts;
    this.#host = host;
    for (const part of parts) {
      const { source } = part.decl;
      if (source.type === "collection")
        for (const child of part.instance.childrenIn(source.name)) this.#admit(part, child);
      else this.#admit(part, undefined);
    }
  }

  override async entries(): Promise<Entry[]> {
    await Promise.all(this.#joining);
    return super.entries();
  }

  onEvent({ type, instance }: ComponentEvent): void {
    const members = [...(this.#concerned.get(instance.moniker) ?? [])];
    if (type === "started") {
      for (const member of members) this.#join(member);
      for (const part of this.#parts) {
        const isNew = isInCollectionOf(part, instance) && !members.some((member) => member.part === part);
        if (isNew) this.#admit(part, instance);
      }
    } else if (type === "stopped") {
      for (const { provider, mirror } of members) if (provider === instance) mirror?.close();
    } else if (type === "destroyed") {
      for (const member of members) this.#dismiss(member);
    }
  }

  close(): void {
    for (const member of [...this.#concerned.values()].flatMap((members) => [...members])) this.#dismiss(member);
  }

  #admit(part: Part, child: ComponentInstance | undefined): void {
    const member: Member = { part, child };
    this.#concern(child, member);
    this.#join(member);
  }

  #join(member: Member): void {
    if (member.isJoining || member.mirror?.isOpen) return;
    const joining = this.#follow(member).finally(() => this.#joining.delete(joining));
    this.#joining.add(joining);
  }

  async #follow(member: Member): Promise<void> {
    member.isJoining = true;
    const source = await this.#host.route(member.part, member.child);
    member.isJoining = false;
    if (!source || member.isGone) return;
    member.provider = source.type === "component" ? source.instance : undefined;
    if (member.provider) this.#concern(member.provider, member);

    const service = this.#host.nodeOf(source);
    const aliases = new Map<string, string>();
    member.mirror = new Mirror(this.#host.zx, service, {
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
    await member.mirror.ready;
  }

  #concern(instance: ComponentInstance | undefined, member: Member): void {
    this.#concerned.set(instance?.moniker, (this.#concerned.get(instance?.moniker) ?? new Set<Member>()).add(member));
  }

  #dismiss(member: Member): void {
    member.isGone = true;
    member.mirror?.close();
    for (const moniker of [member.child?.moniker, member.provider?.moniker]) {
      const members = this.#concerned.get(moniker);
      if (members?.delete(member) && members.size === 0) this.#concerned.delete(moniker);
    }
  }
}

function isInCollectionOf({ instance, decl: { source } }: Part, child: ComponentInstance): boolean {
  return source.type === "collection" && child.parent === instance && child.collection === source.name;
}
