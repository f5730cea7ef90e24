import { expect, test } from "vitest";
import { compile } from "../../../runner/fidl/compiler/index.ts";
import { SourceFile } from "../../../runner/source/index.ts";
import cases from "../../fixtures/cases/fidl.json";

function compileCase(files: Record<string, string | undefined>) {
  const names = [...Object.keys(files).filter((name) => name !== "main.fidl"), "main.fidl"];
  return compile(
    names.map((name) => new SourceFile(name, files[name] ?? "")),
    { target: "last" },
  );
}

test.each(cases.filter((one) => one.expect === "reject"))("$name is refused with $code", ({ files, code }) => {
  const errors = compileCase(files).diagnostics.filter(({ severity }) => severity === "error");
  expect(errors.map((error) => error.code)).toContain(code);
});

test.each(cases.filter((one) => one.expect === "accept"))("$name compiles, with its shapes and ordinals", (one) => {
  const { libraries, diagnostics } = compileCase(one.files);
  expect(diagnostics).toEqual([]);
  const ir = libraries[libraries.length - 1];
  const layouts = [...ir.struct_declarations, ...ir.table_declarations, ...ir.union_declarations];
  expect(Object.fromEntries(layouts.map(({ name, type_shape_v2 }) => [name, type_shape_v2]))).toMatchObject(
    one.shapes ?? {},
  );
  const ordinals = ir.protocol_declarations.flatMap(({ name, methods }) =>
    methods.map((method) => [`${name}.${method.name}`, String(method.ordinal)]),
  );
  expect(Object.fromEntries(ordinals)).toMatchObject(one.ordinals ?? {});
});
