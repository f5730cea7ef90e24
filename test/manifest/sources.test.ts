import { expect, test } from "vitest";
import { type CmlDocument, ManifestLoader } from "../../runner/manifest/index.ts";

const SOURCES = {
  P: "parent",
  S: "self",
  F: "framework",
  C: "#source",
  L: "#pool",
  K: "#vault",
  D: "#source/bundle",
  V: "void",
  G: "debug",
};

/** The sources of each kind, in a use, an offer and an expose. */
const LEGAL = {
  protocol: ["PSFCKDG", "PSFCKDV", "SFCKDV"],
  service: ["PSFCLD", "PSFCLDV", "SFCLDV"],
  directory: ["PSFCKD", "PSFCDV", "SFCDV"],
  storage: ["", "PSV", ""],
  runner: ["PFCKD", "PSFCD", "SFCD"],
  resolver: ["", "PSFCD", "SFCD"],
  event_stream: ["PC", "PFCV", ""],
  dictionary: ["PSFCKD", "PSFCDV", "SFCDV"],
  config: ["PSFCKD", "PSFCDV", "SFCDV"],
};

const STORAGE = { from: "parent", backing_dir: "disk", storage_id: "static_instance_id" };
const DIRECTORY = { path: "/x", rights: ["r*"] };
const DECLARED: Record<string, object> = {
  directory: DIRECTORY,
  storage: STORAGE,
  runner: { path: "/x" },
  resolver: { path: "/x" },
  config: { type: "bool", value: true },
};
const USED: Record<string, object> = {
  directory: DIRECTORY,
  storage: { path: "/x" },
  dictionary: { path: "/x" },
  config: { key: "x", type: "bool" },
};

function accepts(kind: string, section: string, entry: object) {
  const document = {
    children: ["source", "target"].map((name) => ({ name, url: "#x.cm" })),
    collections: [{ name: "pool", durability: "transient" }],
    capabilities: [
      { storage: "vault", ...STORAGE },
      { dictionary: "own" },
      ...(kind === "event_stream" ? [] : [{ [kind]: "x", ...DECLARED[kind] }]),
    ],
    [section]: [{ [kind]: "x", ...entry }],
  };
  const loader = new ManifestLoader({ features: ["use_dictionaries"] });
  return loader.loadDocument(document as CmlDocument, { file: "main.cml" }).ok;
}

test.for(Object.entries(LEGAL))("a %s comes only from its legal sources", ([kind, expected]) => {
  const found = ["use", "offer", "expose"].map((section) => {
    const fields = section === "use" ? USED[kind] : section === "offer" ? { to: "#target" } : {};
    return Object.entries(SOURCES)
      .filter(([, from]) =>
        accepts(kind, section, { from, ...fields, ...(from === "void" && { availability: "optional" }) }),
      )
      .map(([letter]) => letter)
      .join("");
  });
  expect(found).toEqual(expected);
});

test("every kind but storage and event streams can be offered into a dictionary", () => {
  const refused = Object.keys(LEGAL).filter((kind) => !accepts(kind, "offer", { from: "parent", to: "self/own" }));
  expect(refused).toEqual(["storage", "event_stream"]);
});

test("only protocols and dictionaries can be offered to all", () => {
  const accepted = Object.keys(LEGAL).filter((kind) => accepts(kind, "offer", { from: "parent", to: "all" }));
  expect(accepted).toEqual(["protocol", "dictionary"]);
});
