import { describeLibraries } from "../../fidl/codegen/index.ts";
import { compile, EXPERIMENTS } from "../../fidl/compiler/index.ts";
import type { Protocol } from "../../fidl/wire/index.ts";
import { hasErrors } from "../../source/index.ts";

/** Finds the protocol that a capability is named after, for a connection on which neither program has our bindings. */
export function protocolFinder(fidlPaths: readonly string[]): (capability: string) => Protocol | undefined {
  const known = new Map<string, Protocol | undefined>();
  return (capability) => {
    if (!known.has(capability)) known.set(capability, find(capability, fidlPaths));
    return known.get(capability);
  };
}

/** One whose library cannot be had has no methods, so that its messages are shown, though not decoded. */
function find(capability: string, fidlPaths: readonly string[]): Protocol | undefined {
  const [, library, name] = /^([a-z][a-z0-9.]*)\.([A-Z]\w*)$/.exec(capability) ?? [];
  if (!library) return undefined;
  const { libraries, diagnostics } = compile([], { fidlPaths, experimental: EXPERIMENTS, libraries: [library] });
  const found = hasErrors(diagnostics) ? undefined : describeLibraries(libraries).protocols.get(`${library}/${name}`);
  return found ?? { kind: "protocol", name: `${library}/${name}`, openness: "closed", methods: {} };
}
