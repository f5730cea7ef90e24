import { Container } from "inversify";
import type { Node } from "../io/index.ts";
import type { UseDecl } from "../manifest/index.ts";

/** One run's container. It holds the component's `use` declarations and has no parent, so nothing else is in reach. */
export class Sandbox {
  readonly #uses: readonly UseDecl[];
  readonly #route: (use: UseDecl) => Node;
  #container: Container | undefined;

  constructor(uses: readonly UseDecl[], route: (use: UseDecl) => Node) {
    this.#uses = uses;
    this.#route = route;
  }

  get(use: UseDecl): Node {
    // On first use, since a container costs more than the rest of a start.
    this.#container ??= this.#createContainer();
    return this.#container.get<Node>(this.#identifierOf(use));
  }

  #createContainer(): Container {
    const container = new Container({ defaultScope: "Singleton" });
    for (const use of this.#uses) container.bind<Node>(this.#identifierOf(use)).toDynamicValue(() => this.#route(use));
    return container;
  }

  /** By position: two dictionaries may have the same name and the same path. */
  #identifierOf(use: UseDecl): string {
    return `use ${this.#uses.indexOf(use)}`;
  }
}
