import { expect, test } from "vitest";
import { describeLibraries } from "../../../runner/fidl/codegen/index.ts";
import { compile, FORMER_NAMES } from "../../../runner/fidl/compiler/index.ts";
import { decode, encode } from "../../../runner/fidl/wire/index.ts";
import { diagnose, irOf } from "./support.ts";

const { types, protocols } = describeLibraries(compile([], { libraries: ["fuchsia.component"] }).libraries);

test.each([
  "fuchsia.component.NamespaceError",
  "fuchsia.component.decl.child_name",
  "fuchsia.component.decl.Component",
  "fuchsia.data.Dictionary",
  "fuchsia.io.Rights",
  "fuchsia.logger.LogMessage",
  "fuchsia.mem.Range",
  "fuchsia.net.IpAddress",
  "fuchsia.url.Url",
])("%s can be used with no files of its library", (name) => {
  expect(diagnose(`using ${name.replace(/\.\w+$/, "")}; alias A = ${name};`)).toEqual([]);
});

test("the bundled libraries have Fuchsia's strictness and bounds", () => {
  expect(decode(types.get("fuchsia.io/Operations"), Buffer.from("0002000000000000", "hex"))).toBe(512n);
  const entry = (length: number) => () =>
    encode(types.get("fuchsia.component/NamespaceEntry"), { path: "/".repeat(length) });
  expect(entry(4095)).not.toThrow();
  expect(entry(4096)).toThrow("4095");
});

test("a composed method has one ordinal in every protocol", () => {
  const { methods } = protocols.get("fuchsia.io/Directory");
  expect(methods.close.ordinal).toBe(protocols.get("fuchsia.unknown/Closeable").methods.close.ordinal);
  expect([methods.close.ordinal, methods.open.ordinal]).toEqual([0x5ac5d459ad7f657en, 0x568ddcb9a9cbb6d9n]);
});

test("a former name stands for the declaration that replaced it", () => {
  const [alias] = irOf("using fuchsia.component.decl as decl; alias A = decl.ChildName;").alias_declarations;
  expect(alias.type).toMatchObject({ kind_v2: "string", maybe_element_count: 1024 });
  for (const former of [...FORMER_NAMES.keys()].filter((name) => name.startsWith("fuchsia.io/")))
    expect(types.get(former)?.name).toBe(FORMER_NAMES.get(former));
});

test.each([
  ["fuchsia.process", "HandleInfos", "is a subset of Fuchsia's"],
  ["fuchsia.net", "IpAdress", 'did you mean "IpAddress"'],
  ["fuchsia.io", "ConnectorInfo2000", "is Fuchsia's at HEAD"],
])("when the bundled %s lacks %s, the help says: %s", (library, name, help) => {
  expect(diagnose(`using ${library}; alias A = ${library}.${name};`)[0].help).toContain(help);
});
