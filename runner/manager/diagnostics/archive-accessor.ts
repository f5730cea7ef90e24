// The server of `fuchsia.diagnostics.ArchiveAccessor`.
import {
  ArchiveAccessor,
  BatchIterator,
  type ClientSelectorConfiguration,
  DataType,
  Format,
  type FormattedContent,
  MAXIMUM_ENTRIES_PER_BATCH,
  type SelectorArgument,
  StreamMode,
  type StreamParameters,
  type StringSelector,
} from "../../../generated/fidl/fuchsia.diagnostics.ts";
import { onClosed, onUnknown, refuse, serve } from "../../fidl/bindings/index.ts";
import { type Channel, Queue, Status, type Zx, ZxError } from "../../kernel/index.ts";
import { UserError } from "../../source/index.ts";
import { snapshotInspect } from "./archive.ts";
import type { InspectTrees } from "./inspect/trees.ts";
import { type LogRecord, type Logs, MAX_LOG_RECORDS } from "./logs.ts";
import { inspectJson, type Json, jsonText, logJson } from "./schema.ts";
import { escapeName, parseSelector, selectorOf } from "./selector-text.ts";
import { matchesComponent, type Selector } from "./selectors.ts";

export interface Archive {
  readonly zx: Zx;
  readonly logs: Logs;
  readonly trees: InspectTrees;
  /** The URL of each component that there is now, by its moniker. */
  urls(): ReadonlyMap<string, string>;
}

/** Gives the documents of the next batch. */
type NextBatch = () => Promise<Json[]>;

const RECORDS_PER_BATCH = 1000;
// Each is answered in JSON. A batch says what format it is in, and Fuchsia's readers go by that.
const INSPECT_FORMATS: readonly Format[] = [Format.JSON, Format.CBOR];
const LOG_FORMATS: readonly Format[] = [Format.JSON, Format.LEGACY_FXT, Format.FXT];

/** `moniker` is the client's. */
export function serveArchiveAccessor(server: Channel, moniker: string, archive: Archive): void {
  const connection = serve(ArchiveAccessor, server, {
    streamDiagnostics({ streamParameters, resultStream }) {
      try {
        stream(streamParameters, resultStream, archive);
      } catch (error) {
        if (!(error instanceof ZxError)) throw error;
        archive.logs.note(moniker, "warn", `ArchiveAccessor refused a request: ${error.detail}`);
        refuse(resultStream, error.status, error.detail);
      }
    },
    waitForReady() {},
  });
  // It has no error of its own. With no handler, the bindings answer it as an unknown method, which is NOT_SUPPORTED.
  onUnknown(connection, ({ ordinal }) => {
    if (ordinal !== ArchiveAccessor.methods.streamDiagnosticsToSocket.ordinal) return;
    archive.logs.note(moniker, "warn", "realm-runner does not simulate ArchiveAccessor.StreamDiagnosticsToSocket");
  });
}

/** Throws `ZxError` for parameters that it refuses. */
function stream(parameters: StreamParameters, server: Channel, archive: Archive): void {
  const { dataType, streamMode, format, clientSelectorConfiguration: configuration } = parameters;
  if (!dataType || !streamMode || !format || !configuration)
    throw new ZxError(
      Status.INVALID_ARGS,
      "data_type, stream_mode, format and client_selector_configuration are required",
    );
  if (!(dataType === DataType.INSPECT ? INSPECT_FORMATS : LOG_FORMATS).includes(format)) {
    const [name] = Object.entries(Format).find(([, value]) => value === format) ?? [];
    throw new ZxError(Status.NOT_SUPPORTED, `the format ${name} is not served for this type of data; ask for JSON`);
  }
  if (dataType === DataType.INSPECT && streamMode !== StreamMode.SNAPSHOT)
    throw new ZxError(Status.WRONG_TYPE, "Inspect can be read only as a snapshot");
  const selectors = selectorsOf(configuration);
  serve(BatchIterator, server, (connection) => {
    const next =
      dataType === DataType.INSPECT
        ? inspectBatches(archive, selectors, parameters)
        : logBatches(archive, selectors, streamMode, (release) => onClosed(connection, release));
    // Calls that overlap are answered in turn.
    let last: Promise<unknown> = Promise.resolve();
    return {
      getNext() {
        const reply = last
          .then(next)
          .then((documents) => ({ batch: documents.map((json) => contentOf(archive.zx, json)) }));
        last = reply;
        return reply;
      },
      waitForReady() {},
    };
  });
}

function inspectBatches(
  { zx, trees }: Archive,
  selectors: Selector[] | undefined,
  parameters: StreamParameters,
): NextBatch {
  const seconds =
    parameters.performanceConfiguration?.batchRetrievalTimeoutSeconds ?? parameters.batchRetrievalTimeoutSeconds;
  const timeout = seconds && seconds > 0n && seconds < 2n ** 32n ? seconds * 1_000_000_000n : undefined;
  const unsent = snapshotInspect(zx, trees, selectors, timeout);
  return async () => (await unsent).splice(0, MAXIMUM_ENTRIES_PER_BATCH).map(inspectJson);
}

function logBatches(
  { logs, urls }: Archive,
  selectors: Selector[] | undefined,
  mode: StreamMode,
  whenClosed: (release: () => void) => void,
): NextBatch {
  const unsent = new Queue<LogRecord>();
  let wake = (): void => {};
  const add = (record: LogRecord): void => {
    if (selectors?.every(({ component }) => !matchesComponent(component, record.moniker))) return;
    unsent.push(record);
    if (unsent.size > MAX_LOG_RECORDS) unsent.shift();
    wake();
  };
  if (mode !== StreamMode.SUBSCRIBE) for (const record of logs.records()) add(record);
  if (mode !== StreamMode.SNAPSHOT) whenClosed(logs.subscribe(add));
  return async () => {
    if (unsent.size === 0 && mode === StreamMode.SNAPSHOT) return [];
    if (unsent.size === 0)
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    const known = urls();
    const records = Array.from({ length: Math.min(unsent.size, RECORDS_PER_BATCH) }, () => unsent.shift() as LogRecord);
    return [records.map((record) => logJson(record, known.get(record.moniker)))];
  };
}

function contentOf(zx: Zx, json: Json): FormattedContent {
  const bytes = Buffer.from(jsonText(json));
  const vmo = zx.createVmo(bytes.length);
  vmo.write(0, bytes);
  return { json: { vmo, size: BigInt(bytes.length) } };
}

/** Undefined stands for everything. */
function selectorsOf({ selectAll, selectors = [] }: ClientSelectorConfiguration): Selector[] | undefined {
  if (selectAll) return undefined;
  if (selectors.length === 0) throw new ZxError(Status.INVALID_ARGS, "it has no selectors, and does not select all");
  try {
    return selectors.map((each) => (each.rawSelector === undefined ? fromFidl(each) : parseSelector(each.rawSelector)));
  } catch (error) {
    throw error instanceof UserError ? new ZxError(Status.WRONG_TYPE, error.message) : error;
  }
}

function fromFidl({
  structuredSelector: { componentSelector, treeSelector, treeNames } = {},
}: SelectorArgument): Selector {
  const fail = (reason: string): never => {
    throw new UserError(`a structured selector is not valid: ${reason}`);
  };
  const written = ({ stringPattern, exactMatch }: StringSelector): string =>
    stringPattern ?? escapeName(exactMatch ?? fail("a name is of an unknown kind"));
  const { subtreeSelector, propertySelector } = treeSelector ?? {};
  const parts = {
    segments: componentSelector?.monikerSegments?.map(written) ?? [],
    trees: treeNames && (treeNames.all ? ("all" as const) : (treeNames.some ?? [])),
    nodes: (subtreeSelector ?? propertySelector)?.nodePath.map(written) ?? [],
    property: propertySelector && written(propertySelector.targetProperties),
  };
  return selectorOf(parts, fail);
}
