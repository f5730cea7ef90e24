// Encode plus decode of the same values, by our codec and by protobufjs, each from its own schema language.
import { deepEqual, deepStrictEqual, ok } from "node:assert";
import protobuf from "protobufjs";
import { Realm } from "../generated/fidl/fuchsia.component.ts";
import { Directory } from "../generated/fidl/fuchsia.io.ts";
import { describeLibraries } from "../runner/fidl/codegen/index.ts";
import { compile } from "../runner/fidl/compiler/index.ts";
import { decode, encode, type Type, type WireHandle } from "../runner/fidl/wire/index.ts";
import { SourceFile } from "../runner/source/index.ts";
import { CREATE_CHILD, FIDL, PAYLOADS, PROTO } from "./payloads.ts";
import { race, report } from "./support.ts";

const ROUNDS = 21;
const WORK = 60_000;

const { types } = describeLibraries(compile([new SourceFile("bench.fidl", FIDL)]).libraries);
const { root } = protobuf.parse(PROTO);

interface Side {
  readonly value: object;
  readonly handles?: readonly WireHandle[];
}

async function compare(
  work: string,
  weight: number,
  us: Side & { type: Type | undefined },
  name: string,
  theirs = us.value,
) {
  const [{ type, value, handles }, message, times] = [us, root.lookupType(name), Math.round(WORK / weight)];
  ok(type);
  // Kept, so that the engine cannot drop the work.
  const last: { ours?: unknown; peer?: protobuf.Message } = {};
  const { ours, peer } = await race(
    {
      ours() {
        for (let count = 0; count < times; count++) last.ours = decode(type, encode(type, value).bytes, 0, handles);
      },
      peer() {
        for (let count = 0; count < times; count++) last.peer = message.decode(message.encode(theirs).finish());
      },
    },
    ROUNDS,
  );
  deepStrictEqual(last.ours, value);
  deepEqual(last.peer && message.toObject(last.peer, { longs: Number }), theirs);
  const rate = (ms: number): string => `${Math.round(times / ms)}k/s`;
  report(`encode and decode of ${work}`, peer / ours, { atLeast: 1.5 }, `ours ${rate(ours)}, protobufjs ${rate(peer)}`);
}

// They share a process, as a realm's messages do, so the later ones meet code that has seen every kind.
for (const { work, type, value, weight } of PAYLOADS)
  await compare(work, weight, { type: types.get(`bench/${type}`), value }, type);

await compare("CreateChild", 6, { type: Realm.methods.createChild.request, value: CREATE_CHILD }, "CreateChild");

const channel: WireHandle = { type: 4, rights: 0xf00e, isValid: true, close() {}, replace: () => channel };
const open = { path: "svc/fuchsia.examples.Echo", flags: 1n << 32n, options: {}, object: channel };
await compare("Open", 2, { type: Directory.methods.open.request, value: open, handles: [channel] }, "Open", {
  ...open,
  flags: Number(open.flags),
  object: 1,
});
