// Messages like users' own, in FIDL and in Protocol Buffers.

export const FIDL = `library bench;
  type Item = struct { id uint32; name string:32; score float64; active bool; };
  type Items = struct { items vector<Item>:100; };
  type Entry = table { 1: id uint32; 2: name string:32; 3: score float64; 4: active bool; };
  type Entries = struct { items vector<Entry>:100; };
  type Value = flexible union { 1: count uint32; 2: text string:32; 3: ratio float64; };
  type Values = struct { items vector<Value>:100; };
  type Text = struct { text string:MAX; };
  type Bytes = struct { data vector<uint8>:MAX; };`;

export const PROTO = `syntax = "proto3";
  message Item { uint32 id = 1; string name = 2; double score = 3; bool active = 4; }
  message Items { repeated Item items = 1; }
  message Entry { uint32 id = 1; string name = 2; double score = 3; bool active = 4; }
  message Entries { repeated Entry items = 1; }
  message Value { oneof value { uint32 count = 1; string text = 2; double ratio = 3; } }
  message Values { repeated Value items = 1; }
  message Text { string text = 1; }
  message Bytes { bytes data = 1; }

  message Named { string name = 1; }
  message Empty {}
  message Ref { oneof ref { Empty parent = 1; Named child = 3; } }
  message OfferProtocol { Ref source = 1; string source_name = 2; string target_name = 4; uint32 dependency_type = 5; }
  message Offer { oneof offer { OfferProtocol protocol = 2; } }
  message Child { string name = 1; string url = 2; uint32 startup = 3; }
  message CreateChildArgs { repeated Offer dynamic_offers = 2; }
  message CreateChild { Named collection = 1; Child decl = 2; CreateChildArgs args = 3; }
  message Open { string path = 1; uint64 flags = 2; Empty options = 3; uint32 object = 4; }`;

export interface Payload {
  readonly work: string;
  /** The name of its type, in both languages. */
  readonly type: string;
  readonly value: object;
  /** About how many times the work of the smallest. */
  readonly weight: number;
}

const URL = "fuchsia-pkg://fuchsia.com/echo_server#meta/echo_server.cm";
const PROTOCOL = "fuchsia.examples.Echo";

const item = (index: number) => ({ id: 1000 + index, name: `component-${index}`, score: index + 0.5, active: true });
const variant = (index: number) =>
  [{ text: `component-${index}` }, { count: index }, { ratio: index + 0.5 }][index % 3];
const hundred = (make: (index: number) => unknown) => ({ items: Array.from({ length: 100 }, (_, at) => make(at)) });
const bytes = (length: number) => ({ data: Uint8Array.from({ length }, (_, index) => index) });

export const PAYLOADS: readonly Payload[] = [
  { work: "a struct", type: "Item", value: item(1), weight: 1 },
  { work: "100 structs", type: "Items", value: hundred(item), weight: 60 },
  { work: "a table", type: "Entry", value: item(1), weight: 1 },
  { work: "100 tables", type: "Entries", value: hundred(item), weight: 60 },
  { work: "a union", type: "Value", value: { text: "component-1" }, weight: 1 },
  { work: "100 unions", type: "Values", value: hundred(variant), weight: 40 },
  { work: "a URL of 57 bytes", type: "Text", value: { text: URL }, weight: 1 },
  { work: "1 KB of ASCII", type: "Text", value: { text: `${URL} `.repeat(17) }, weight: 4 },
  { work: "a short text beyond ASCII", type: "Text", value: { text: "café près de 東京 🚀" }, weight: 2 },
  { work: "1 KB of such text", type: "Text", value: { text: "café près de 東京 🚀 ".repeat(36) }, weight: 15 },
  { work: "32 bytes", type: "Bytes", value: bytes(32), weight: 1 },
  { work: "8 KB of bytes", type: "Bytes", value: bytes(8192), weight: 10 },
];

export const CREATE_CHILD = {
  collection: { name: "servers" },
  decl: { name: "echo-1", url: URL, startup: 1 },
  args: {
    dynamicOffers: [
      { protocol: { source: { parent: {} }, sourceName: PROTOCOL, targetName: PROTOCOL, dependencyType: 1 } },
    ],
  },
};
