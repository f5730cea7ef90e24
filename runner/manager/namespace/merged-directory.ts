import { type Entry, listNode, type Node, type OpenRequest, PseudoDirectory } from "../../io/index.ts";
import { type Zx, ZxError } from "../../kernel/index.ts";

/** The place of one or more used dictionaries in a namespace. Other uses may sit under it, and they come first. */
export class MergedDirectory extends PseudoDirectory {
  readonly dictionaries: Node[] = [];
  readonly #zx: Zx;

  constructor(zx: Zx) {
    super();
    this.#zx = zx;
  }

  override open(request: OpenRequest): void {
    const [first, second] = this.dictionaries;
    if (first && !second && this.size === 0) first.open(request);
    else super.open(request);
  }

  override async entries(): Promise<Entry[]> {
    const all = [...(await super.entries()), ...(await this.#lists()).flat()];
    return [...new Map(all.reverse().map((entry) => [entry.name, entry])).values()];
  }

  protected override onMissing(request: OpenRequest): void {
    const [first, second] = this.dictionaries;
    if (!second) return first?.open(request);
    void this.#lists().then((lists) => {
      const index = lists.findIndex((entries) => entries.some(({ name }) => name === request.path[0]));
      (this.dictionaries[index] ?? first)?.open(request);
    });
  }

  /** One whose route is broken has been reported in the log, and counts as empty. */
  #lists(): Promise<Entry[][]> {
    const asEmpty = (error: unknown): Entry[] => {
      if (!(error instanceof ZxError)) throw error;
      return [];
    };
    return Promise.all(this.dictionaries.map((node) => listNode(this.#zx, node).catch(asEmpty)));
  }
}
