import { expect, test } from "vitest";
import { eager, launchFiles, logOf, program, runs } from "../support/realm.ts";

const SHOW = { "show.ts": program("console.log(ctx.config);") };
const level = { config: "a.Level", key: "level", type: "uint8" };

/** A root that offers `offer` to a child with this manifest. */
const realmWith = (manifest: object, root: object = {}, settings: object = {}) => ({
  ...SHOW,
  "root.cml": { children: [eager("show")], ...root },
  "show.cml": runs("show.ts", manifest),
  "realm.config.json5": settings,
});

const providing = {
  capabilities: [{ config: "a.Level", type: "uint8", value: 7 }],
  offer: [{ config: "a.Level", from: "self", to: "#show" }],
};
const fromVoid = { offer: [{ config: "a.Level", from: "void", to: "#show", availability: "optional" }] };
const fromAbove = { offer: [{ config: "a.Level", from: "parent", to: "#show", availability: "same_as_target" }] };
const packaged = { config: { "/show": { level: 2 } } };
const field = { config: { level: { type: "uint8" } } };

test.each([
  ["a routed value wins over the packaged one", realmWith({ ...field, use: [level] }, providing, packaged), 7],
  ["void gives the default", realmWith({ use: [{ ...level, availability: "optional", default: 1 }] }, fromVoid), 1],
  [
    "void with no default gives the packaged value",
    realmWith({ ...field, use: [{ ...level, availability: "optional" }] }, fromVoid, packaged),
    2,
  ],
  [
    "a transitional use that is not routed gives the default",
    realmWith({ use: [{ ...level, availability: "transitional", default: 1 }] }),
    1,
  ],
  [
    "the root's parent can give it",
    realmWith({ use: [level] }, fromAbove, { parent: [{ config: "a.Level", value: 9 }] }),
    9,
  ],
])("%s", async (_, files, value) => {
  expect(await logOf(files)).toEqual([`{ level: ${value} }`]);
});

test("packaged values arrive as their types", async () => {
  const config = {
    big: { type: "uint64" },
    on: { type: "bool" },
    words: { type: "vector", max_count: 2, element: { type: "string", max_size: 3 } },
  };
  const log = await logOf(realmWith({ config }, {}, { config: { "/show": { big: 5, on: true, words: ["a", "b"] } } }));
  expect(log).toEqual(["{ big: 5n, on: true, words: [ 'a', 'b' ] }"]);
});

test.each([
  ["a field with no value", realmWith(field), /field "level" of show has no value/],
  [
    "a packaged value that does not fit",
    realmWith(field, {}, { config: { "/show": { level: 256 } } }),
    /"level" of show must be an integer from 0 to 255/,
  ],
  [
    "a value for no field",
    realmWith(field, {}, { config: { "/show": { level: 1, levle: 1 } } }),
    /has no config field "levle"/,
  ],
  [
    "an optional use that is not routed",
    realmWith({ use: [{ ...level, availability: "optional", default: 1 }] }),
    /does not offer config "a\.Level"/,
  ],
  ["a routed value of another type", realmWith({ use: [{ ...level, type: "bool" }] }, providing), /used as bool/],
  [
    "a required use that leaves the root",
    realmWith({ use: [level] }, fromAbove),
    /nothing above the root gives it a value/,
  ],
])("%s fails the start, by name", async (_, files, message) => {
  const realm = await launchFiles(files);
  expect(await realm.exited("show")).toMatchObject({
    cause: "failed-to-start",
    message: expect.stringMatching(message),
  });
});

test("a parent overrides only the fields that its child lets it", async () => {
  const log = await logOf({
    ...SHOW,
    "root.cml": runs("root.ts", {
      collections: [{ name: "c", durability: "transient" }],
      use: [{ protocol: "fuchsia.component.Realm", from: "framework" }],
    }),
    "open.cml": runs("show.ts", { config: { level: { type: "uint8", mutability: ["parent"] } } }),
    "shut.cml": runs("show.ts", field),
    "root.ts": program(
      `for (const name of ["open", "shut"]) {
         const decl = { name, url: "#meta/" + name + ".cm", startup: 1, configOverrides: [{ key: "level", value: { single: { uint8: 4 } } }] };
         await ctx.connect(Realm).createChild({ collection: { name: "c" }, decl, args: {} }).catch(({ error }) => console.log(error));
         await ctx.sleep(1n);
       }`,
      'import { Realm } from "realm-runner/fidl/fuchsia.component";',
    ),
  });
  expect([log[0], log[1], log.at(-1)]).toEqual([
    "{ level: 4 }",
    expect.stringContaining('"level" of c:shut is not allowed'),
    "8",
  ]);
});
