import { type Entry, listNode, type Node, type OpenRequest, PseudoDirectory } from "../../io/index.ts";
import { type Zx, ZxError } from "../../kernel/index.ts";

/** The dictionaries that are used at one path, as one directory. Any other use under that path takes precedence. */
export class MergedDirectory extends PseudoDirectory {
  readonly #dictionaries: () => readonly Node[];
  readonly #zx: Zx;

  constructor(zx: Zx, dictionaries: () => readonly Node[]) {
    super();
    this.#dictionaries = dictionaries;
    this.#zx = zx;
  }

  override open(request: OpenRequest): void {
    const [first, second] = this.#dictionaries();
    if (first && !second && this.size === 0) first.open(request);
    else super.open(request);
  }

  override async entries(): Promise<Entry[]> {
    const all = [...(await super.entries()), ...(await this.#lists()).flat()];
    return [...new Map(all.reverse().map((entry) => [entry.name, entry])).values()];
  }

  protected override onMissing(request: OpenRequest): void {
    const [first, second] = this.#dictionaries();
    if (!second) return first?.open(request);
    void this.#lists().then((lists) => {
      const index = lists.findIndex((entries) => entries.some(({ name }) => name === request.path[0]));
      (this.#dictionaries()[index] ?? first)?.open(request);
    });
  }

  /** A dictionary whose route is broken counts as empty. The log already says why. */
  #lists(): Promise<Entry[][]> {
    const asEmpty = (error: unknown): Entry[] => {
      if (!(error instanceof ZxError)) throw error;
      return [];
    };
    return Promise.all(this.#dictionaries().map((node) => listNode(this.#zx, node).catch(asEmpty)));
  }
}
