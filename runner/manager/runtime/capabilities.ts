import * as fidl from "../../../generated/fidl/fuchsia.component.runtime.ts";
import { bind, close, fail, serve } from "../../fidl/bindings/index.ts";
import { type Channel, type EventPair, type Handle, Status, ZxError } from "../../kernel/index.ts";
import { takeBatch } from "../framework/batches.ts";
import { methodsOf } from "../introspection/session.ts";
import { closeHandlesIn } from "../tree/handles.ts";
import { type Capability, type CapabilityOf, Dictionary, Held, isOfType, type Routable } from "./capability.ts";
import { askRouter, openConnector, openDirConnector, remoteConnector, remoteDirConnector } from "./remote.ts";
import { named } from "./retrieve.ts";
import { type RuntimeSession, refusal, required, requireKey } from "./session.ts";

const { CapabilitiesError, CapabilityType, RouterResponse } = fidl;

const TYPES: Partial<Record<Capability["type"], fidl.CapabilityType>> = {
  connector: CapabilityType.CONNECTOR,
  dirConnector: CapabilityType.DIR_CONNECTOR,
  dictionary: CapabilityType.DICTIONARY,
  data: CapabilityType.DATA,
  connectorRouter: CapabilityType.CONNECTOR_ROUTER,
  dirConnectorRouter: CapabilityType.DIR_CONNECTOR_ROUTER,
  dictionaryRouter: CapabilityType.DICTIONARY_ROUTER,
  dataRouter: CapabilityType.DATA_ROUTER,
  instanceToken: CapabilityType.INSTANCE_TOKEN,
};

const ROUTERS = {
  connector: fidl.ConnectorRouter,
  dirConnector: fidl.DirConnectorRouter,
  dictionary: fidl.DictionaryRouter,
  data: fidl.DataRouter,
};

/** An upper bound on a key's size on the wire, apart from its text. */
const KEY_BYTES = 24;

type RouteArguments<Gives extends Routable> = Record<Gives | "router" | "instanceToken", EventPair> & {
  request: fidl.RouteRequest;
};

export function serveCapabilities(session: RuntimeSession): void {
  const { zx, logs, scope, client } = session;
  const tokens = session.tokens.runtime;
  const inOrder = methodsOf(session, "Capabilities");
  const method = <Request, Response>(name: string, work: (request: Request) => Response) =>
    inOrder(name, async (request: Request) => work(request), CapabilitiesError);

  function any(token: Handle): Capability {
    const capability = tokens.redeem(token);
    if (capability) return capability;
    throw refusal(
      "HANDLE_DOES_NOT_REFERENCE_CAPABILITY",
      "a handle is not the peer of one that Capabilities was given",
    );
  }

  function of<Type extends Capability["type"]>(type: Type, token: Handle): CapabilityOf<Type> {
    const capability = any(token);
    if (isOfType(capability, type)) return capability;
    throw refusal("INVALID_CAPABILITY_TYPE", `a handle stands for ${named(capability)}, and not ${named({ type })}`);
  }

  /** The capability is made only if `kept` will do, so that a refusal leaves the request's handles to be closed. */
  function create(kept: Handle, make: () => Capability): void {
    if (tokens.isRegistered(kept)) throw refusal("HANDLE_ALREADY_REGISTERED", "the handle has been given before");
    tokens.register(kept, make());
  }

  /** A key that is missing is an answer, and is not logged as a mistake. */
  function entryOf(request: { dictionary?: Handle; key?: string; value?: Handle }, { removes = false } = {}) {
    const dictionary = of("dictionary", required(request.dictionary, "dictionary"));
    const key = requireKey(required(request.key, "key"), "INVALID_ARGS");
    const found = dictionary.get(key);
    if (!found) {
      closeHandlesIn(request);
      return fail(CapabilitiesError.NO_SUCH_CAPABILITY);
    }
    const capabilityType = TYPES[found.type];
    if (capabilityType === undefined) throw refusal("INVALID_ARGS", `"${key}" is ${named(found)}`);
    if (request.value) create(request.value, () => found);
    if (removes) dictionary.delete(key);
    return { capabilityType };
  }

  const routerCreate = (name: string, gives: Routable) =>
    method(name, ({ router, routerClientEnd }: { router: Handle; routerClientEnd: Channel }) =>
      create(router, () => {
        const proxy = bind(ROUTERS[gives] as fidl.DictionaryRouter, routerClientEnd);
        const about = { gives, whose: `the router that ${client.label} made` };
        return {
          type: `${gives}Router`,
          route: (request) => askRouter({ zx, tokens }, proxy, about, request),
          drop: () => close(proxy),
        };
      }),
    );

  const routerRoute = <Gives extends Routable>(name: string, gives: Gives) =>
    inOrder(
      name,
      async (given: RouteArguments<Gives>) => {
        using held = new Held<Capability>();
        const router = held.add(of(`${gives as Routable}Router`, given.router));
        const { instance: target } = of("instanceToken", given.instanceToken);
        try {
          const found = await router.route({ target, metadata: given.request, held });
          if (found) create(given[gives], () => found);
          else given[gives].close();
          return { response: found ? RouterResponse.SUCCESS : RouterResponse.UNAVAILABLE };
        } catch (error) {
          if (!(error instanceof ZxError)) throw error;
          logs.note(client.moniker, "warn", `Capabilities.${name} failed: ${error.detail}`);
          given[gives].close();
          return fail(error.status);
        }
      },
      { INVALID_ARGUMENTS: Status.INVALID_ARGS },
    );

  serve(fidl.Capabilities, session.server, {
    connectorCreate: method("ConnectorCreate", ({ connector, receiverClientEnd }) =>
      create(connector, () => remoteConnector(bind(fidl.Receiver, receiverClientEnd))),
    ),
    dirConnectorCreate: method("DirConnectorCreate", ({ dirConnector, receiverClientEnd }) =>
      create(dirConnector, () => {
        const receiver = bind(fidl.DirReceiver, receiverClientEnd);
        return remoteDirConnector(receiver, (channel, path, rights) => receiver.receive({ channel, path, rights }));
      }),
    ),
    dictionaryCreate: method("DictionaryCreate", ({ dictionary }) => create(dictionary, () => new Dictionary())),
    dataCreate: method("DataCreate", ({ dataHandle, data }) => {
      if (data.$unknown !== undefined) throw refusal("INVALID_DATA", "this kind of data is not known");
      create(dataHandle, () => ({ type: "data", data }));
    }),
    instanceTokenCreate: method("InstanceTokenCreate", ({ instanceToken }) =>
      create(instanceToken, () => ({ type: "instanceToken", instance: scope })),
    ),
    capabilityAssociateHandle: method("CapabilityAssociateHandle", ({ capabilityHandle, otherHandle }) =>
      create(otherHandle, () => any(capabilityHandle)),
    ),

    connectorOpen: method("ConnectorOpen", ({ connector, channel }) =>
      openConnector(of("connector", connector), channel),
    ),
    dirConnectorOpen: method("DirConnectorOpen", (request) => {
      const connector = of("dirConnector", required(request.dirConnector, "dir_connector"));
      openDirConnector(connector, required(request.channel, "channel"), request);
    }),
    dataGet: method("DataGet", ({ dataHandle }) => of("data", dataHandle).data),

    dictionaryInsert: method("DictionaryInsert", ({ dictionary, key, value }) =>
      of("dictionary", dictionary).set(requireKey(key, "INVALID_ARGS"), any(value)),
    ),
    dictionaryGet: method("DictionaryGet", (request) => entryOf(request)),
    dictionaryRemove: method("DictionaryRemove", (request) => entryOf(request, { removes: true })),
    dictionaryIterateKeys: method("DictionaryIterateKeys", ({ dictionary, keyIterator }) => {
      const unsent = of("dictionary", dictionary).keys();
      const getNext = () => ({ keys: takeBatch(unsent, (key) => key.length + KEY_BYTES) });
      serve(fidl.DictionaryKeyIterator, keyIterator, { getNext });
    }),

    connectorRouterCreate: routerCreate("ConnectorRouterCreate", "connector"),
    dirConnectorRouterCreate: routerCreate("DirConnectorRouterCreate", "dirConnector"),
    dictionaryRouterCreate: routerCreate("DictionaryRouterCreate", "dictionary"),
    dataRouterCreate: routerCreate("DataRouterCreate", "data"),
    connectorRouterRoute: routerRoute("ConnectorRouterRoute", "connector"),
    dirConnectorRouterRoute: routerRoute("DirConnectorRouterRoute", "dirConnector"),
    dictionaryRouterRoute: routerRoute("DictionaryRouterRoute", "dictionary"),
    dataRouterRoute: routerRoute("DataRouterRoute", "data"),
  });
}
