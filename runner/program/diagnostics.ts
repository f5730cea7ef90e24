// `realm-runner/diagnostics`: reading Inspect data and logs from inside a realm, as a test component does.
/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />
import {
  ArchiveAccessor,
  BatchIterator,
  DataType,
  Format,
  StreamMode,
} from "../../generated/fidl/fuchsia.diagnostics.ts";
import { Tree } from "../../generated/fidl/fuchsia.inspect.ts";
import { type InspectData, toPlainData } from "../manager/diagnostics/inspect/hierarchy.ts";
import { readTree } from "../manager/diagnostics/inspect/read-tree.ts";
import type { Context } from "./context/types.ts";
import type { Root } from "./inspect/root.ts";

/** As `JSON.parse` gives it, so an integer is a `number` too. */
export type JsonValue = null | boolean | number | string | JsonValue[] | JsonObject;
export type JsonObject = { [name: string]: JsonValue };

/** An Inspect tree or a log record, in Fuchsia's schema. */
export interface Diagnostics {
  readonly moniker: string;
  readonly metadata: JsonObject;
  /** Null if nothing could be read; `metadata.errors` then says why. */
  readonly payload: { readonly root: JsonObject } | null;
}

export interface ReadOptions {
  /** It tries again, for up to 10 seconds of the realm's time, until it has this many results. Default 1. */
  readonly atLeast?: number;
}

type Reader = Pick<Context, "connect" | "endpoints" | "sleep" | "zx">;

const [RETRY_DELAY, PATIENCE] = [100_000_000n, 10_000_000_000n];

/** The trees that the selectors match, or with none all of them. The manifest must use `ArchiveAccessor`. */
export function readInspect(
  ctx: Reader,
  selectors: string | readonly string[] = [],
  options?: ReadOptions,
): Promise<Diagnostics[]> {
  return readAtLeast(ctx, DataType.INSPECT, [selectors].flat(), options);
}

/** The records so far of the components that the selectors match, such as `server:root`, or with none of all. */
export function readLogs(
  ctx: Reader,
  selectors: string | readonly string[] = [],
  options?: ReadOptions,
): Promise<Diagnostics[]> {
  return readAtLeast(ctx, DataType.LOGS, [selectors].flat(), options);
}

/** What `ctx.inspect` holds, read back from its VMO as `realm.inspect` would. It needs no route. */
export async function readOwnInspect(ctx: Pick<Context, "inspect" | "endpoints" | "zx">): Promise<InspectData> {
  const { proxy, server } = ctx.endpoints(Tree);
  using tree = proxy;
  (ctx.inspect as Root).inspector.serve(server);
  const { root, errors } = await readTree(ctx.zx, tree);
  if (!root || errors.length > 0) throw new Error(`the Inspect data cannot all be read: ${errors.join("; ")}`);
  return toPlainData(root);
}

async function readAtLeast(
  ctx: Reader,
  type: DataType,
  selectors: string[],
  { atLeast = 1 }: ReadOptions = {},
): Promise<Diagnostics[]> {
  for (let waited = 0n; ; waited += RETRY_DELAY) {
    const results = await snapshot(ctx, type, selectors);
    if (results.length >= atLeast) return results;
    if (waited >= PATIENCE) {
      const what = type === DataType.INSPECT ? "Inspect trees" : "log records";
      throw new Error(
        `after 10 s, ${results.length} ${what} match ${selectors.join(", ") || "at all"}, and not ${atLeast}`,
      );
    }
    await ctx.sleep(RETRY_DELAY);
  }
}

async function snapshot(ctx: Reader, dataType: DataType, selectors: string[]): Promise<Diagnostics[]> {
  using accessor = ctx.connect(ArchiveAccessor);
  const { proxy, server } = ctx.endpoints(BatchIterator);
  using iterator = proxy;
  const clientSelectorConfiguration =
    selectors.length > 0 ? { selectors: selectors.map((rawSelector) => ({ rawSelector })) } : { selectAll: true };
  const streamParameters = {
    dataType,
    streamMode: StreamMode.SNAPSHOT,
    format: Format.JSON,
    clientSelectorConfiguration,
  };
  accessor.streamDiagnostics({ streamParameters, resultStream: server });
  // If the route is broken, this is the call that can say why.
  await accessor.waitForReady();
  const documents: (Diagnostics | Diagnostics[])[] = [];
  for (let { batch } = await iterator.getNext(); batch.length > 0; { batch } = await iterator.getNext()) {
    for (const { json } of batch) {
      using vmo = json?.vmo;
      if (vmo) documents.push(JSON.parse(Buffer.from(vmo.read(0, Number(json?.size))).toString()));
    }
  }
  return documents.flat();
}
