// Encode plus decode of the same values, by our codec and by protobufjs, each from its own schema language.
import { deepStrictEqual, ok } from "node:assert";
import protobuf from "protobufjs";
import { describeLibraries } from "../runner/fidl/codegen/index.ts";
import { compile } from "../runner/fidl/compiler/index.ts";
import { decode, encode } from "../runner/fidl/wire/index.ts";
import { SourceFile } from "../runner/source/index.ts";
import { race, report } from "./support.ts";

const ROUNDS = 21;

const fidl = `library bench;
  type Item = struct { id uint32; name string:32; score float64; active bool; };
  type Batch = struct { items vector<Item>:100; };`;
const proto = `syntax = "proto3";
  message Item { uint32 id = 1; string name = 2; double score = 3; bool active = 4; }
  message Batch { repeated Item items = 1; }`;

const { types } = describeLibraries(compile([new SourceFile("bench.fidl", fidl)]).libraries);
const { root } = protobuf.parse(proto);

const item = (index: number) => ({ id: 1000 + index, name: `component-${index}`, score: index + 0.5, active: true });
const workloads = [
  { work: "a small struct", name: "Item", value: item(1), times: 200_000 },
  { work: "100 structs", name: "Batch", value: { items: Array.from({ length: 100 }, (_, i) => item(i)) }, times: 3000 },
];

for (const { work, name, value, times } of workloads) {
  const type = types.get(`bench/${name}`);
  ok(type);
  const message = root.lookupType(name);
  // Kept, so that the engine cannot drop the work.
  const last: { ours?: unknown; peer?: protobuf.Message } = {};
  const { ours, peer } = await race(
    {
      ours() {
        for (let count = 0; count < times; count++) last.ours = decode(type, encode(type, value).bytes);
      },
      peer() {
        for (let count = 0; count < times; count++) last.peer = message.decode(message.encode(value).finish());
      },
    },
    ROUNDS,
  );
  deepStrictEqual(last.ours, value);
  deepStrictEqual(last.peer?.toJSON(), value);
  const rate = (ms: number): string => `${Math.round(times / ms)}k/s`;
  report(`encode and decode of ${work}`, peer / ours, { atLeast: 2 }, `ours ${rate(ours)}, protobufjs ${rate(peer)}`);
}
