const protocol = ["my.shop.Shop", "my.shop.Echo", "fuchsia.examples.Echo", "my.other.Unknown"];

/** A native component whose protocols have replies of every kind. */
export const SHOP = {
  "meta/shop.cml": JSON.stringify({
    include: ["syslog/client.shard.cml"],
    program: { runner: "elf", binary: "bin/shop" },
    capabilities: [{ protocol }, { service: "my.shop.Mall" }, { directory: "stock", path: "/stock", rights: ["r*"] }],
    expose: [{ protocol, from: "self" }],
  }),
  "shop.fidl": `library my.shop;
    using zx;
    type Size = strict enum : int64 { LARGE = -5; };
    type Flags = strict bits : uint8 { A = 1; };
    type Tree = strict resource union { 1: vmo zx.Handle:VMO; 2: leaf bool; };
    type Inner = struct { sizes array<Size, 2>; id array<uint8, 4>; };
    @discoverable
    open protocol Shop {
      flexible Price(struct { item string; }) -> (resource struct {
        cents uint64; size Size; flags Flags; tree Tree; inner Inner; boxed box<Inner>; note string:optional;
        bytes vector<uint8>; names vector<string>; extras table { 1: a bool; };
      }) error uint32;
      strict Pay() -> () error uint32;
      strict Ping() -> ();
      strict Receipt() -> (resource struct { vmo zx.Handle:VMO; });
      strict Then(struct { a bool; });
      strict -> OnSale();
    };
    closed protocol Echo { strict Say() -> (table {}); };
    service Mall { first_floor client_end:Shop; };`,
};
