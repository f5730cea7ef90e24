import { join } from "node:path";
import { type Context, Resolver } from "../../../generated/fidl/fuchsia.component.resolution.ts";
import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import type { Data } from "../../../generated/fidl/fuchsia.mem.ts";
import { createEndpoints, EncodeError, MethodError } from "../../fidl/bindings/index.ts";
import type { Node } from "../../io/index.ts";
import { type Zx, ZxError } from "../../kernel/index.ts";
import { type CmlDocument, type ComponentDecl, parseJson5 } from "../../manifest/index.ts";
import { decodeText, errorAt, MAX_FILE_BYTES, SourceFile, UserError } from "../../source/index.ts";
import type { Project } from "../../workspace/index.ts";
import { closeHandlesIn } from "./handles.ts";
import type { ComponentInstance } from "./instance.ts";

export interface RemoteResolution {
  readonly decl: ComponentDecl;
  readonly context: Context | undefined;
}

/** Asks a resolver that a component provides for an instance's manifest. Throws `UserError`. */
export async function resolveRemotely(
  zx: Zx,
  project: Project,
  node: Node,
  instance: ComponentInstance,
): Promise<RemoteResolution> {
  const { url: componentUrl, parent, urlOrigin } = instance;
  const { proxy, server } = createEndpoints(zx, Resolver);
  using resolver = proxy;
  node.open({ path: [], flags: Flags.PROTOCOL_SERVICE, object: server });
  const failure = (reason: string): UserError =>
    new UserError([
      errorAt(urlOrigin, "resolver-failed", `the resolver of "${componentUrl}" gave no manifest: ${reason}`),
    ]);

  try {
    const context = parent?.resolutionContext ?? { bytes: new Uint8Array() };
    const { component } = await (URL.canParse(componentUrl)
      ? resolver.resolve({ componentUrl })
      : resolver.resolveWithContext({ componentUrl, context }));
    closeHandlesIn([component.package, component.configValues]);
    const bytes = component.decl && bytesOf(component.decl);
    if (!bytes) throw failure("its answer has no decl, or one over 8 MiB");
    // Persisted FIDL starts with a zero, which no text does.
    if (bytes[0] === 0 && bytes[1] === 1)
      throw failure("realm-runner does not read compiled manifests; it takes CML text");
    return { decl: load(project, componentUrl, decodeText(bytes).text), context: component.resolutionContext };
  } catch (error) {
    const isTheResolvers = error instanceof MethodError || error instanceof ZxError || error instanceof EncodeError;
    throw isTheResolvers ? failure(error.message) : error;
  }
}

function bytesOf({ bytes, buffer }: Data): Uint8Array | undefined {
  if (!buffer) return bytes;
  using vmo = buffer.vmo;
  return buffer.size > MAX_FILE_BYTES ? undefined : vmo.read(0, Number(buffer.size));
}

/** The manifest has no file, so its includes and its binary are relative to the project's folder. */
function load({ folder, loader }: Project, url: string, text: string): ComponentDecl {
  const file = join(folder, `<${url.replace(/[\\/]+/g, "_")}>`);
  const parsed = parseJson5(new SourceFile(file, text));
  if (!parsed.ok) throw new UserError([parsed.diagnostic]);
  const { decl, diagnostics } = loader.loadDocument(parsed.value as CmlDocument, { file });
  if (!decl) throw new UserError(diagnostics.filter(({ severity }) => severity === "error"));
  return decl;
}
