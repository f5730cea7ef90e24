import { Container } from "inversify";
import type { Node } from "../../io/index.ts";
import type { UseDecl } from "../../manifest/index.ts";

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
    return this.#container.get<Node>(identifierAt(this.#uses.indexOf(use)));
  }

  #createContainer(): Container {
    const container = new Container({ defaultScope: "Singleton" });
    for (const [position, use] of this.#uses.entries())
      container.bind<Node>(identifierAt(position)).toDynamicValue(() => this.#route(use));
    return container;
  }
}

/** By position: two dictionaries may have the same name and the same path. */
function identifierAt(position: number): string {
  return `use ${position}`;
}
