import type { Method, Protocol } from "../../../fidl/wire/index.ts";
import { didYouMean, hasErrors, UserError } from "../../../source/index.ts";

export interface FoundMethod {
  readonly protocol: Protocol;
  /** Its name on a proxy. */
  readonly key: string;
  readonly method: Method;
}

/** `name` is `library.Protocol.Method` or `library/Protocol.Method`. `files` come first, then `fidlPaths`. */
export async function findMethod(
  name: string,
  files: readonly string[],
  fidlPaths: readonly string[],
): Promise<FoundMethod> {
  const [, library, protocolName, methodName] = /^([\w.]+)[./](\w+)[./](\w+)$/.exec(name) ?? [];
  if (!library || !protocolName || !methodName)
    throw new UserError(`"${name}" is not PROTOCOL.Method, such as fuchsia.examples.Echo.EchoString`);
  const protocol = await findProtocol(`${library}.${protocolName}`, library, files, fidlPaths);
  const methods = Object.entries(protocol.methods);
  const [key, method] = methods.find(([each, { name }]) => name === methodName || each === methodName) ?? [];
  if (method?.kind === "event") throw new UserError(`${name} is an event, which only the server can send`);
  if (key !== undefined && method) return { protocol, key, method };
  const callable = methods.filter(([, { kind }]) => kind !== "event").map(([, each]) => each.name);
  const hint = didYouMean(methodName, callable) ?? `it has ${callable.join(", ") || "none"}`;
  throw new UserError(`${protocol.name} has no method "${methodName}"; ${hint}`);
}

export function capabilityNameOf({ name, discoverableName }: Protocol): string {
  return discoverableName ?? name.replace("/", ".");
}

async function findProtocol(
  wanted: string,
  library: string,
  files: readonly string[],
  fidlPaths: readonly string[],
): Promise<Protocol> {
  const [{ bundledPaths, compile, EXPERIMENTS, readFiles }, { describeLibraries }] = await Promise.all([
    import("../../../fidl/compiler/index.ts"),
    import("../../../fidl/codegen/index.ts"),
  ]);
  const seen = new Set<string>();
  // Compiling every bundled library is slow, so it comes last. It finds discoverable names, and suggestions.
  const options = { fidlPaths, experimental: EXPERIMENTS };
  const attempts = [
    () => compile(readFiles(files), options),
    () => compile([], { ...options, libraries: [library] }),
    () => compile(readFiles(bundledPaths())),
  ];
  for (const attempt of attempts) {
    const { libraries, diagnostics } = attempt();
    if (hasErrors(diagnostics)) throw new UserError(diagnostics);
    for (const protocol of describeLibraries(libraries).protocols.values()) {
      const names = [protocol.name.replace("/", "."), capabilityNameOf(protocol)];
      if (names.includes(wanted)) return protocol;
      for (const each of names) seen.add(each);
    }
  }
  const where = files.length + fidlPaths.length > 0 ? "the files or the bundled libraries" : "the bundled libraries";
  throw new UserError(
    `there is no protocol ${wanted} in ${where}; ${didYouMean(wanted, seen) ?? "name its .fidl files with --fidl, or an SDK's folder with --fidl-path"}`,
  );
}
