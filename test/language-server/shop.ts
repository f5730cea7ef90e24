/** A realm in which `mid/client` uses the protocol of `server`, through a shard. */
export const SHOP = {
  "meta/root.cml": `{
  children: [
    { name: "server", url: "#meta/server.cm" },
    { name: "mid", url: "#meta/mid.cm" },
  ],
  offer: [
    { protocol: "shop.Till", from: "#server", to: "#mid" },
  ],
}
`,
  "meta/mid.cml": `{
  children: [
    { name: "client", url: "#meta/client.cm" }, // the only one
  ],
  offer: [
    { protocol: "shop.Till", from: "parent", to: "#client" },
  ],
}
`,
  "meta/client.cml": `{
  include: ["till.shard.cml"],
  program: { runner: "elf", binary: "bin/client" },
}
`,
  "meta/till.shard.cml": `{
  use: [{ protocol: "shop.Till" }],
}
`,
  "meta/server.cml": `{
  program: { runner: "elf", binary: "bin/server" },
  capabilities: [{ protocol: ["shop.Till", "shop.Stock"] }],
  expose: [{ protocol: ["shop.Till", "shop.Stock"], from: "self" }],
}
`,
  "fidl/shop/shop.fidl": `/// A shop.
library shop;

using money;

/// Takes payments.
@discoverable
protocol Till {
    /// Rings up a sale.
    Pay(struct {
        price money.Price;
    });
};

@discoverable(name="other.Name")
protocol Renamed {};

protocol Hidden {};
`,
  "fidl/money/money.fidl": `library money;

/// In cents.
type Price = struct {
    cents uint32;
    note string:16;
};
`,
};
