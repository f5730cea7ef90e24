// A capability in the form in which fuchsia.component.sandbox sends it from one program to another.
import * as fidl from "../../../generated/fidl/fuchsia.component.sandbox.ts";
import { fail, onClosed, serve } from "../../fidl/bindings/index.ts";
import { type Channel, type Handle, ZxError } from "../../kernel/index.ts";
import { type Capability, type CapabilityOf, Held, isOfType, type Router } from "./capability.ts";
import { ROUTER_STATUSES } from "./remote.ts";
import { named } from "./retrieve.ts";
import { type RuntimeSession, refusal } from "./session.ts";

const ROUTERS = {
  connectorRouter: fidl.ConnectorRouter,
  dirConnectorRouter: fidl.DirConnectorRouter,
  dictionaryRouter: fidl.DictionaryRouter,
  dataRouter: fidl.DataRouter,
};

/** Throws `ComponentError` for what has no such form. */
export function exported(session: RuntimeSession, capability: Capability): fidl.Capability {
  const tokens = session.tokens.sandbox;
  if (capability.type === "data") return { data: capability.data };
  if (capability.type === "instanceToken") throw refusal("BAD_CAPABILITY", "an instance token cannot be exported");
  if (capability.type === "handle") {
    const handle = capability.take();
    if (handle) return { handle };
    throw refusal("BAD_CAPABILITY", "the handle has been exported already, through a duplicate");
  }
  const form = "route" in capability ? serveRouter(session, capability) : { token: tokens.issue(capability) };
  return { [capability.type]: form } as unknown as fidl.Capability;
}

/** Throws `ComponentError`. */
export function imported(session: RuntimeSession, form: fidl.Capability): Capability {
  const { handle, data } = form;
  if (handle) {
    const untaken = [handle];
    return { type: "handle", take: () => untaken.pop(), drop: () => untaken.pop()?.close() };
  }
  if (data && data.$unknown === undefined) return { type: "data", data };
  for (const type of ["connector", "dirConnector", "dictionary"] as const)
    if (form[type]) return redeemed(session, type, form[type].token);
  for (const type of Object.keys(ROUTERS) as (keyof typeof ROUTERS)[])
    if (form[type]) return redeemed(session, type, form[type]);
  throw refusal("BAD_CAPABILITY", `the store does not take this kind of capability: ${Object.keys(form)}`);
}

/** Throws `ComponentError`. */
export function redeemed<Type extends Capability["type"]>(
  { tokens }: RuntimeSession,
  type: Type,
  token: Handle,
): CapabilityOf<Type> {
  const capability = tokens.sandbox.redeem(token);
  if (isOfType(capability, type)) return capability;
  throw refusal("BAD_CAPABILITY", `the handle is not one that the manager gave out for ${named({ type })}`);
}

/** The client end is also the router's token. */
function serveRouter(session: RuntimeSession, router: Capability & Router): Channel {
  const { zx, logs, scope, client, tokens } = session;
  const [end, server] = zx.createChannel();
  const forget = tokens.sandbox.remember(server, router);
  const connection = serve(ROUTERS[router.type] as fidl.DictionaryRouter, server, {
    async route({ requesting }) {
      const asker = requesting && tokens.sandbox.redeem(requesting.token);
      if (requesting && asker?.type !== "instanceToken") return fail(fidl.RouterError.INVALID_ARGS);
      const target = asker?.type === "instanceToken" ? asker.instance : scope;
      using held = new Held<Capability>();
      try {
        const found = await held.add(router).route({ target, metadata: {}, held });
        // Each router's response names its member as `Capability` does.
        return (found ? exported(session, found) : { unavailable: {} }) as { unavailable: fidl.Unit };
      } catch (error) {
        if (!(error instanceof ZxError)) throw error;
        logs.note(client.moniker, "warn", `a router that it exported failed: ${error.detail}`);
        const [code = fidl.RouterError.INTERNAL] =
          [...ROUTER_STATUSES].find(([, status]) => status === error.status) ?? [];
        return fail(code);
      }
    },
  });
  onClosed(connection, forget);
  return end;
}
