import { Tree, TreeNameIterator } from "../../../generated/fidl/fuchsia.inspect.ts";
import { onClosed, refuse, serve } from "../../fidl/bindings/index.ts";
import { type Channel, Rights, Status, type Vmo, type Zx } from "../../kernel/index.ts";
import { FROZEN, Offset } from "../../manager/diagnostics/inspect/format.ts";
import { Heap } from "./heap.ts";
import { type Content, ValueWriter, type Written } from "./value-writer.ts";

/** The default of Fuchsia's libraries. */
export const VMO_BYTES = 256 * 1024;
const NAMES_PER_REPLY = 16;

/** Writes the tree of a lazy node. */
export type Fill = (inspector: Inspector) => unknown;

/** One Inspect VMO, with the lazy nodes that it links to. */
export class Inspector {
  readonly heap: Heap;
  /** By the names in their links. */
  readonly lazyNodes = new Map<string, Fill>();
  failedAllocations = 0;
  readonly #zx: Zx;
  readonly #warn: (message: string) => void;
  readonly #vmo: Vmo;
  readonly #writer: ValueWriter;
  #linkCount = 0;

  constructor(zx: Zx, warn: (message: string) => void) {
    this.#zx = zx;
    this.#warn = warn;
    this.#vmo = zx.createVmo(VMO_BYTES);
    this.#vmo.name = "InspectHeap";
    this.heap = new Heap(this.#vmo.map());
    this.#writer = new ValueWriter(this.heap);
  }

  /** Undefined if it does not fit, which is counted. */
  write(parent: number, name: string, content: Content): Written | undefined {
    this.heap.nextGeneration();
    const written = this.#writer.write(parent, name, content);
    if (written) this.#countChild(parent, 1);
    this.heap.nextGeneration();
    if (!written && this.failedAllocations++ === 0)
      this.#warn(`the Inspect VMO of 256 KiB has no room for "${name.slice(0, 100)}": what does not fit is dropped`);
    return written;
  }

  erase(parent: number, written: Written): void {
    this.heap.nextGeneration();
    this.#writer.erase(written);
    this.#countChild(parent, -1);
    this.heap.nextGeneration();
  }

  /** A name for a link that no other has had. */
  newLinkTarget(): string {
    return `lazy-${this.#linkCount++}`;
  }

  /** Serves `fuchsia.inspect.Tree`. */
  serve(server: Channel, whenClosed?: () => void): void {
    const connection = serve(Tree, server, {
      getContent: () => ({ content: { buffer: this.#frozenCopy() } }),
      listChildNames: ({ treeIterator }) => {
        const unsent = [...this.lazyNodes.keys()];
        serve(TreeNameIterator, treeIterator, { getNext: () => ({ name: unsent.splice(0, NAMES_PER_REPLY) }) });
      },
      openChild: ({ childName, tree }) => this.#serveLazyNode(childName, tree),
    });
    if (whenClosed) onClosed(connection, whenClosed);
  }

  async #serveLazyNode(target: string, server: Channel): Promise<void> {
    const fill = this.lazyNodes.get(target);
    if (!fill) return refuse(server, Status.NOT_FOUND, "the program has no such lazy node");
    const child = new Inspector(this.#zx, this.#warn);
    try {
      await fill(child);
      child.serve(server, () => child.#vmo.close());
    } catch (error) {
      // Whoever looks at a component should not crash it.
      refuse(server, Status.INTERNAL, `its function threw ${String(error)}`);
      child.#vmo.close();
    }
  }

  #frozenCopy(): { vmo: Vmo; size: bigint } {
    const bytes = Buffer.from(this.heap.bytes.subarray(0, this.heap.size));
    bytes.writeBigUInt64LE(FROZEN, Offset.GENERATION);
    const vmo = this.#zx.createVmo(bytes.length);
    vmo.write(0, bytes);
    return {
      vmo: vmo.replace(Rights.BASIC | Rights.READ | Rights.MAP | Rights.GET_PROPERTY),
      size: BigInt(bytes.length),
    };
  }

  /** The root has no block of its own. */
  #countChild(parent: number, change: number): void {
    const { view } = this.heap;
    if (parent !== 0)
      view.setUint32(parent + Offset.PAYLOAD, view.getUint32(parent + Offset.PAYLOAD, true) + change, true);
  }
}
