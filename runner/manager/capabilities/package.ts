import type { Node } from "../../io/index.ts";
import type { Volumes } from "../storage/volumes.ts";
import type { Provider, Requester, SourceOf } from "./provider.ts";

/** The framework's one directory, `pkg`, in front of the provider of its protocols. */
export class PackageProvider implements Provider<"framework"> {
  readonly #volumes: Volumes;
  readonly #protocols: Provider<"framework">;

  constructor(volumes: Volumes, protocols: Provider<"framework">) {
    this.#volumes = volumes;
    this.#protocols = protocols;
  }

  nodeOf(source: SourceOf<"framework">, requester: Requester): Node | Promise<Node> {
    const { decl } = source.instance;
    return source.name === "pkg" && decl ? this.#volumes.packageOf(decl) : this.#protocols.nodeOf(source, requester);
  }
}
