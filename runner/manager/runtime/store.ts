import * as fidl from "../../../generated/fidl/fuchsia.component.sandbox.ts";
import { bind, type Connection, close, type Failure, fail, onClosed, serve } from "../../fidl/bindings/index.ts";
import type { Channel } from "../../kernel/index.ts";
import { isFiltered } from "../../routing/index.ts";
import { FilteredService } from "../capabilities/filtered-service.ts";
import { methodsOf } from "../introspection/session.ts";
import { type Capability, type CapabilityOf, Dictionary, Held, isOfType } from "./capability.ts";
import { openConnector, openDirConnector, remoteConnector, remoteDirConnector } from "./remote.ts";
import { named } from "./retrieve.ts";
import { exported, imported, redeemed } from "./sandbox-forms.ts";
import { type RuntimeSession, refusal, required, requireKey } from "./session.ts";

const { CapabilityStoreError: StoreError, MAX_DICTIONARY_ITERATOR_CHUNK: MAX_CHUNK } = fidl;

/** One connection's capabilities, by the client's numbers. Its methods throw `ComponentError`. */
class Store extends Held<bigint> {
  any(id: bigint): Capability {
    const capability = this.get(id);
    if (capability) return capability;
    throw refusal("ID_NOT_FOUND", `nothing has the ID ${id}`);
  }

  of<Type extends Capability["type"]>(type: Type, id: bigint): CapabilityOf<Type> {
    const capability = this.any(id);
    if (isOfType(capability, type)) return capability;
    throw refusal("WRONG_TYPE", `${id} is ${named(capability)}, and not ${named({ type })}`);
  }

  /** The capability is made only if the ID is free, so that a refusal leaves the request's handles to be closed. */
  create(id: bigint, make: () => Capability): void {
    if (this.get(id)) throw refusal("ID_ALREADY_EXISTS", `the ID ${id} is in use`);
    this.set(id, make());
  }
}

export function serveCapabilityStore(session: RuntimeSession): void {
  const store = new Store();
  const inOrder = methodsOf(session, "CapabilityStore");
  const method = <Request, Response>(name: string, work: (request: Request) => Response) =>
    inOrder(name, async (request: Request) => work(request), StoreError);

  /** A key that is missing is an answer, and is not logged as a mistake. */
  function takeEntry(id: bigint, key: string, destId: bigint | undefined, { removes = false } = {}) {
    const dictionary = store.of("dictionary", id);
    const found = dictionary.get(requireKey(key, "INVALID_KEY"));
    if (!found) return fail(StoreError.ITEM_NOT_FOUND);
    if (destId !== undefined) store.create(destId, () => found);
    if (removes) dictionary.delete(key);
    return undefined;
  }

  const connection = serve(fidl.CapabilityStore, session.server, {
    duplicate: method("Duplicate", ({ id, destId }) => store.create(destId, () => store.any(id))),
    drop: method("Drop", ({ id }) => {
      store.any(id);
      store.delete(id);
    }),
    import: method("Import", ({ id, capability }) => store.create(id, () => imported(session, capability))),
    export: method("Export", ({ id }) => {
      const capability = exported(session, store.any(id));
      store.delete(id);
      return { capability };
    }),

    connectorCreate: method("ConnectorCreate", ({ id, receiver }) =>
      store.create(id, () => remoteConnector(bind(fidl.Receiver, receiver))),
    ),
    connectorOpen: method("ConnectorOpen", ({ id, serverEnd }) => openConnector(store.of("connector", id), serverEnd)),
    dirConnectorCreate: method("DirConnectorCreate", ({ id, receiver: end }) =>
      store.create(id, () => {
        const receiver = bind(fidl.DirReceiver, end);
        return remoteDirConnector(receiver, (channel, subdir, flags) => receiver.receive({ channel, subdir, flags }));
      }),
    ),
    dirConnectorOpen: method("DirConnectorOpen", (request) => {
      const serverEnd = required(request.serverEnd, "server_end");
      openDirConnector(store.of("dirConnector", required(request.id, "id")), serverEnd, request);
    }),
    createServiceAggregate: method("CreateServiceAggregate", ({ sources }) => ({
      aggregateDirConnector: { token: session.tokens.sandbox.issue(aggregateOf(session, sources)) },
    })),

    dictionaryCreate: method("DictionaryCreate", ({ id }) => store.create(id, () => new Dictionary())),
    dictionaryCopy: method("DictionaryCopy", ({ id, destId }) =>
      store.create(destId, () => new Dictionary(store.of("dictionary", id).entries())),
    ),
    dictionaryLegacyImport: method("DictionaryLegacyImport", ({ id, clientEnd }) =>
      store.create(id, () => redeemed(session, "dictionary", clientEnd)),
    ),
    dictionaryLegacyExport: method("DictionaryLegacyExport", ({ id, serverEnd }) => {
      session.tokens.sandbox.register(serverEnd, store.of("dictionary", id));
      store.delete(id);
    }),
    dictionaryInsert: method("DictionaryInsert", ({ id, item: { key, value } }) => {
      const dictionary = store.of("dictionary", id);
      if (dictionary.get(requireKey(key, "INVALID_KEY")))
        throw refusal("ITEM_ALREADY_EXISTS", `the dictionary has "${key}" already`);
      dictionary.set(key, store.any(value));
      store.delete(value);
    }),
    dictionaryGet: method("DictionaryGet", ({ id, key, destId }) => takeEntry(id, key, destId)),
    dictionaryRemove: method("DictionaryRemove", ({ id, key, destId }) =>
      takeEntry(id, key, destId?.id, { removes: true }),
    ),
    dictionaryKeys: method("DictionaryKeys", ({ id, iterator }) => {
      const unsent = store.of("dictionary", id).keys();
      serve(fidl.DictionaryKeysIterator, iterator, { getNext: () => ({ keys: unsent.splice(0, MAX_CHUNK) }) });
    }),
    dictionaryEnumerate: method("DictionaryEnumerate", ({ id, iterator }) => {
      const unsent = new Dictionary(store.of("dictionary", id).entries());
      serveItems(fidl.DictionaryEnumerateIterator, iterator, store, unsent, (value) => ({ id: value }));
    }),
    dictionaryDrain: method("DictionaryDrain", ({ id, iterator }) => {
      const unsent = store.of("dictionary", id).drain();
      if (iterator) serveItems(fidl.DictionaryDrainIterator, iterator, store, unsent, (value) => value);
      else unsent.clear();
    }),
  });
  // After the requests that are still in line.
  onClosed(connection, () => void method("Close", () => store.clear())(undefined));
}

/** The two iterators differ only in how they write an item's ID. */
function serveItems(
  protocol: fidl.DictionaryEnumerateIterator | fidl.DictionaryDrainIterator,
  server: Channel,
  store: Store,
  unsent: Dictionary,
  written: (id: bigint) => bigint | fidl.WrappedCapabilityId,
): void {
  const keys = unsent.keys();
  const refuse = (error: fidl.CapabilityStoreError): Failure<fidl.CapabilityStoreError> => {
    // On a later turn, so that the reply goes first.
    server.caller.sys.sleepUntil(0n, false, () => close(connection));
    return fail(error);
  };
  const connection: Connection<unknown> = serve(protocol as fidl.DictionaryDrainIterator, server, {
    getNext({ startId, limit }) {
      if (limit === 0 || limit > MAX_CHUNK) return refuse(StoreError.INVALID_ARGS);
      const batch = keys
        .splice(0, limit)
        .map((key, index) => ({ key, id: BigInt.asUintN(64, startId + BigInt(index)) }));
      if (batch.some(({ id }) => store.get(id))) return refuse(StoreError.ID_ALREADY_EXISTS);
      for (const { key, id } of batch) {
        store.set(id, unsent.get(key) as Capability);
        unsent.delete(key);
      }
      const items = batch.map(({ key, id }) => ({ key, value: written(id) as bigint }));
      return { items, endId: BigInt.asUintN(64, startId + BigInt(batch.length)) };
    },
  });
  onClosed(connection, () => unsent.clear());
}

function aggregateOf(session: RuntimeSession, sources: readonly fidl.AggregateSource[]): Capability {
  if (!sources.some(isFiltered)) throw refusal("INVALID_ARGS", "no source filters or renames its instances");
  const parts = sources.map((source) => {
    const connector = session.tokens.sandbox.redeem(required(source.dirConnector, "dir_connector").token);
    if (connector?.type !== "dirConnector") throw refusal("INVALID_ARGS", "a source is not a directory connector");
    return { connector, node: connector.node, filters: [source] };
  });
  // As on Fuchsia, a source that names no instance brings none.
  const filtered = parts.filter(({ filters }) => filters.every(isFiltered));
  const held = new Held<Capability>();
  for (const { connector } of filtered) held.add(connector);
  const service = new FilteredService(session.zx, filtered);
  return { type: "dirConnector", node: { open: (request) => service.open(request) }, drop: () => held.clear() };
}
