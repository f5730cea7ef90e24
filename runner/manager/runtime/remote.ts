// The capabilities that a program serves: a connector's receiver, and a router.
import * as runtime from "../../../generated/fidl/fuchsia.component.runtime.ts";
import * as sandbox from "../../../generated/fidl/fuchsia.component.sandbox.ts";
import { DirentType, Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { close, MethodError, type ProxyOf } from "../../fidl/bindings/index.ts";
import { type OpenRequest, serviceNode, splitPath } from "../../io/index.ts";
import { type Channel, Status, statusName, type Zx, ZxError } from "../../kernel/index.ts";
import { AVAILABLE_RIGHTS } from "../namespace/namespace.ts";
import { ComponentError } from "../tree/component-error.ts";
import type { Capability, CapabilityOf, Request, Routable } from "./capability.ts";
import type { Tokens } from "./tokens.ts";

/** The four protocols have one method, with the same request and response. */
export type RouterProxy = Pick<ProxyOf<runtime.DictionaryRouter>, "route">;

export function remoteConnector(receiver: ProxyOf<runtime.Receiver> | ProxyOf<sandbox.Receiver>): Capability {
  const node = serviceNode((channel) => unlessClosed(() => receiver.receive({ channel })));
  return { type: "connector", node, drop: () => close(receiver) };
}

export function remoteDirConnector(
  receiver: ProxyOf<runtime.DirReceiver> | ProxyOf<sandbox.DirReceiver>,
  receive: (channel: Channel, path: string, flags: bigint) => void,
): Capability {
  const open = ({ object, path, flags }: OpenRequest): void =>
    unlessClosed(() => receive(object, path.join("/") || ".", flags));
  return { type: "dirConnector", node: { type: DirentType.DIRECTORY, open }, drop: () => close(receiver) };
}

/** If the receiver has gone, the channel that was to be sent is closed, and that is what its client sees. */
function unlessClosed(send: () => void): void {
  try {
    send();
  } catch (error) {
    if (!(error instanceof ZxError)) throw error;
  }
}

export function openConnector({ node }: CapabilityOf<"connector">, object: Channel): void {
  node.open({ path: [], flags: Flags.PROTOCOL_SERVICE, object });
}

/** Throws `ComponentError` for a bad path. */
export function openDirConnector(
  { node }: CapabilityOf<"dirConnector">,
  object: Channel,
  { path = ".", flags = Flags.PROTOCOL_DIRECTORY | AVAILABLE_RIGHTS }: { path?: string; flags?: bigint },
): void {
  const names = splitPath(path);
  if (!names) throw new ComponentError("INVALID_ARGUMENTS", `"${path}" is not a valid path`, "INVALID_ARGS");
  node.open({ path: names, flags, object });
}

/** Asks a router of fuchsia.component.runtime. `whose` names it in a message. Throws `ZxError`. */
export async function askRouter(
  { zx, tokens }: { zx: Zx; tokens: Tokens },
  router: RouterProxy,
  { gives, whose }: { gives: Routable; whose: string },
  { target, metadata, held }: Request,
): Promise<Capability | undefined> {
  const [handle, mine] = zx.createEventPair();
  using token = mine;
  const instanceToken = tokens.issue({ type: "instanceToken", instance: target });
  const { response } = await router
    .route({ request: metadata, instanceToken, handle })
    .catch(rethrowFrom(whose, (status) => status));
  if (response === runtime.RouterResponse.UNAVAILABLE) return undefined;
  const given = tokens.redeem(token);
  if (given?.type === gives) return held.add(given);
  const what = given ? `a ${given.type}` : "nothing that Capabilities knows";
  throw new ZxError(Status.PEER_CLOSED, `${whose} was to give a ${gives}, and its handle stands for ${what}`);
}

/** The status for each error of a router of fuchsia.component.sandbox. */
export const ROUTER_STATUSES: ReadonlyMap<sandbox.RouterError, number> = new Map([
  [sandbox.RouterError.NOT_FOUND, Status.NOT_FOUND],
  [sandbox.RouterError.INVALID_ARGS, Status.INVALID_ARGS],
  [sandbox.RouterError.NOT_SUPPORTED, Status.NOT_SUPPORTED],
]);

/** As `askRouter`, for the `DictionaryRouter` of fuchsia.component.sandbox. */
export async function askSandboxRouter(
  tokens: Tokens,
  router: ProxyOf<sandbox.DictionaryRouter>,
  whose: string,
  { target, held }: Request,
): Promise<Capability | undefined> {
  const token = tokens.issue({ type: "instanceToken", instance: target });
  const { dictionary } = await router
    .route({ requesting: { token } })
    .catch(rethrowFrom(whose, (error) => ROUTER_STATUSES.get(error) ?? Status.INTERNAL));
  if (!dictionary) return undefined;
  const given = tokens.redeem(dictionary.token);
  if (given?.type === "dictionary") return held.add(given);
  throw new ZxError(Status.NOT_FOUND, `${whose} gave a token that CapabilityStore did not export for a dictionary`);
}

function rethrowFrom(whose: string, statusOf: (error: number) => number): (error: unknown) => never {
  return (error) => {
    if (error instanceof ZxError) throw new ZxError(Status.PEER_CLOSED, `${whose} did not answer: ${error.message}`);
    if (!(error instanceof MethodError)) throw error;
    const status = statusOf(error.error);
    throw new ZxError(status, `${whose} answered ${statusName(status)}`);
  };
}
