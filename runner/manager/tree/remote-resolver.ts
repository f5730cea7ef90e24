import { join } from "node:path";
import { $Component, $ConfigValuesData } from "../../../generated/fidl/fuchsia.component.decl.ts";
import { Resolver } from "../../../generated/fidl/fuchsia.component.resolution.ts";
import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import type { Data } from "../../../generated/fidl/fuchsia.mem.ts";
import { createEndpoints, DecodeError, EncodeError, MethodError, unpersist } from "../../fidl/bindings/index.ts";
import type { Node } from "../../io/index.ts";
import { type Zx, ZxError } from "../../kernel/index.ts";
import { type CmlDocument, type ComponentDecl, type ConfigValue, parseJson5 } from "../../manifest/index.ts";
import { decodeText, errorAt, MAX_FILE_BYTES, SourceFile, UserError } from "../../source/index.ts";
import type { Project } from "../../workspace/index.ts";
import { loadCompiled, typedValueOf } from "./compiled-manifest.ts";
import { checksumOf } from "./config.ts";
import { closeHandlesIn } from "./handles.ts";
import type { ComponentInstance } from "./instance.ts";
import type { ResolverAnswer } from "./run.ts";

/** Asks a resolver that a component provides for an instance's manifest. Throws `UserError`. */
export async function resolveRemotely(
  zx: Zx,
  project: Project,
  node: Node,
  instance: ComponentInstance,
): Promise<ResolverAnswer> {
  const { url: componentUrl, parent, urlOrigin } = instance;
  const { proxy, server } = createEndpoints(zx, Resolver);
  using resolver = proxy;
  node.open({ path: [], flags: Flags.PROTOCOL_SERVICE, object: server });

  try {
    const context = parent?.resolutionContext ?? { bytes: new Uint8Array() };
    const { component } = await (URL.canParse(componentUrl)
      ? resolver.resolve({ componentUrl })
      : resolver.resolveWithContext({ componentUrl, context }));
    const [manifest, values] = takeBytes(component, [component.decl, component.configValues]);
    if (!manifest) throw new UserError("its answer has no decl");
    const decl = load(project, componentUrl, manifest);
    return { decl, context: component.resolutionContext, packaging: values && { values: valuesIn(values, decl) } };
  } catch (error) {
    const isTheResolvers =
      [MethodError, ZxError, EncodeError, DecodeError].some((kind) => error instanceof kind) ||
      (error instanceof UserError && error.diagnostics.length === 0);
    if (!isTheResolvers) throw error;
    const message = `the resolver of "${componentUrl}" gave no manifest: ${(error as Error).message}`;
    throw new UserError([errorAt(urlOrigin, "resolver-failed", message)]);
  }
}

/** Reads some parts of an answer, and closes all its handles. */
function takeBytes(answer: object, parts: readonly (Data | undefined)[]): (Uint8Array | undefined)[] {
  try {
    return parts.map((part) => {
      if (!part?.buffer) return part?.bytes;
      if (part.buffer.size > MAX_FILE_BYTES) throw new UserError("its decl or its config_values are over 8 MiB");
      return part.buffer.vmo.read(0, Number(part.buffer.size));
    });
  } finally {
    closeHandlesIn(answer);
  }
}

/** The manifest has no file, so its includes and its binary are relative to the project's folder. */
function load({ folder, loader }: Project, url: string, bytes: Uint8Array): ComponentDecl {
  const file = join(folder, `<${url.replace(/[\\/]+/g, "_")}>`);
  // Persisted FIDL starts with a zero, which no text does.
  if (bytes[0] === 0 && bytes[1] === 1) return loadCompiled(unpersist($Component, bytes), file);
  const parsed = parseJson5(new SourceFile(file, decodeText(bytes).text));
  if (!parsed.ok) throw new UserError([parsed.diagnostic]);
  const { decl, diagnostics } = loader.loadDocument(parsed.value as CmlDocument, { file });
  if (!decl) throw new UserError(diagnostics.filter(({ severity }) => severity === "error"));
  return decl;
}

function valuesIn(bytes: Uint8Array, { config }: ComponentDecl): Map<string, ConfigValue> {
  const { values = [], checksum } = unpersist($ConfigValuesData, bytes);
  if (values.length !== config.length)
    throw new UserError(`its config_values are for ${values.length} fields, and the manifest has ${config.length}`);
  if (checksum?.sha256 && Buffer.compare(checksum.sha256, checksumOf(config)) !== 0)
    throw new UserError("its config_values have the checksum of another schema");
  return new Map(config.map(({ key }, index) => [key, typedValueOf(values[index]?.value).value]));
}
