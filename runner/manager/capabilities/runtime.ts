// What the rest of the manager needs of run-time capabilities, whose code is loaded only for a realm that has some.
import type { StartChildArgs } from "../../../generated/fidl/fuchsia.component.ts";
import type { Node } from "../../io/index.ts";
import type { EventPair } from "../../kernel/index.ts";
import type { Inputs } from "../../routing/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { GivenCapabilities } from "../tree/run.ts";
import type { Requester, RoutedConfig, SourceOf } from "./provider.ts";

/** The library of a token. One library's tokens mean nothing to the other. */
export type TokenLibrary = "runtime" | "sandbox";

export type DictionaryArgs = Pick<StartChildArgs, "dictionary" | "additionalInputs">;

/** What a parent gave to `CreateChild`. Disposing of it frees whatever no child has been given. */
export interface ChildInputs extends Disposable {
  readonly inputs: Inputs;
  giveTo(child: ComponentInstance): void;
}

/** Its methods that take a request's arguments throw `ComponentError`, and those that take a source throw `ZxError`. */
export interface Runtime {
  /** A token for a dictionary of routers, one for each thing that a resolved instance exposes. */
  outputOf(instance: ComponentInstance, library: TokenLibrary): EventPair;
  /** Empties the dictionary. */
  takeInputs(args: DictionaryArgs): ChildInputs;
  /** Empties the dictionary. */
  takeForNamespace(args: DictionaryArgs, child: ComponentInstance): GivenCapabilities;
  /** `served` is what a program has at the path of one of its dictionaries. */
  nodeInServed(served: Node, source: SourceOf<"component">, requester: Requester): Promise<Node>;
  configInServed(served: Node, source: SourceOf<"component">, requester: Requester): Promise<RoutedConfig>;
}

export interface RuntimeLoader {
  load(): Promise<Runtime>;
}

export function hasDictionary({ dictionary, additionalInputs }: DictionaryArgs): boolean {
  return dictionary !== undefined || additionalInputs !== undefined;
}
