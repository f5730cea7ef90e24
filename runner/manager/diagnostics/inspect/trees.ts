import { DEFAULT_TREE_NAME, InspectSink, Tree } from "../../../../generated/fidl/fuchsia.inspect.ts";
import { bind, close, onClosed, type ProxyOf, serve } from "../../../fidl/bindings/index.ts";
import { type Channel, type EventPair, Signals, Status, Vmo } from "../../../kernel/index.ts";

export interface Publisher {
  readonly moniker: string;
  readonly url: string;
}

export interface PublishedTree extends Publisher {
  readonly name: string;
  /** A VMO if it is escrowed. */
  readonly source: ProxyOf<Tree> | Vmo;
}

interface Entry extends PublishedTree {
  /** How its component refers to it: the koid of the tree's client end, or of the token that the component keeps. */
  readonly koid: bigint;
  readonly token?: EventPair;
}

/** The Inspect trees that a realm's components have published, and the server of `fuchsia.inspect.InspectSink`. */
export class InspectTrees {
  readonly #entries = new Set<Entry>();

  all(): PublishedTree[] {
    return [...this.#entries];
  }

  serveSink(server: Channel, { moniker, url }: Publisher): void {
    const publish = (tree: Channel, name = DEFAULT_TREE_NAME): void => {
      const entry = { moniker, url, name, koid: tree.koid, source: bind(Tree, tree) };
      this.#entries.add(entry);
      onClosed(entry.source, () => this.#entries.delete(entry));
    };
    const take = (koid: bigint | undefined): Entry | undefined => {
      const entry = [...this.#entries].find((each) => each.koid === koid && each.moniker === moniker);
      if (entry) this.#entries.delete(entry);
      entry?.token?.close();
      return entry;
    };
    const refuse = (lacking: string, ...handles: ({ close(): void } | undefined)[]): void => {
      for (const handle of handles) handle?.close();
      close(connection, Status.INVALID_ARGS, `a request to InspectSink lacks its ${lacking}`);
    };

    const connection = serve(InspectSink, server, {
      publish: ({ tree, name }): void => (tree ? publish(tree, name) : refuse("tree")),
      escrow: ({ vmo, token: { token } = { token: undefined }, name, tree }): void => {
        if (!vmo || !token) return refuse("VMO or token", vmo, token);
        const replaced = take(tree);
        replaced?.source[Symbol.dispose]();
        const koid = token.info().relatedKoid;
        this.#entries.add({
          moniker,
          url,
          name: name ?? replaced?.name ?? DEFAULT_TREE_NAME,
          source: vmo,
          koid,
          token,
        });
        // The wait is canceled if the VMO is fetched.
        token.wait(Signals.PEER_CLOSED).then(
          () => take(koid)?.source[Symbol.dispose](),
          () => {},
        );
      },
      fetchEscrow({ token, tree }) {
        const entry = take(token?.token.koid);
        token?.token.close();
        if (tree) publish(tree, entry?.name);
        return entry?.source instanceof Vmo ? { vmo: entry.source } : {};
      },
    });
  }
}
