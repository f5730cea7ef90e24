import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";

const FILES = {
  "geo.fidl": "library geo; type Point = struct { x int8; long_y int64; };",
  "app.fidl":
    "@available(added=1) library app; using geo; @available(added=2) alias Place = geo.Point; alias Spot = geo.Point;",
  "bad.fidl": "library bad;\ntype S = struct { a int; };",
};

const fidl = (line: string, input = "", cwd = folderWith(FILES)) => realm(["fidl", ...line.split(" ")], { cwd, input });

test("compile prints the last file's library at the chosen version", async () => {
  const { code, stdout, stderr } = await fidl("compile geo.fidl app.fidl --available app:1");
  expect([code, stderr]).toEqual([0, ""]);
  expect(JSON.parse(stdout)).toMatchObject({ name: "app", declaration_order: ["app/Spot"] });
});

test("compile reads UTF-16 with Windows line ends", async () => {
  const cwd = folderWith({ "a.fidl": Buffer.from('\ufefflibrary a;\r\nconst S string = "é";\r\n', "utf16le") });
  expect(JSON.parse((await fidl("compile a.fidl", "", cwd)).stdout).const_declarations[0].value.value).toBe("é");
});

test("gen writes each library among its inputs, and nothing if one is at fault", async () => {
  const cwd = folderWith(FILES);
  expect((await fidl("gen geo.fidl bad.fidl -o out", "", cwd)).code).toBe(1);
  expect(readdirSync(cwd)).not.toContain("out");
  expect((await fidl("gen app.fidl geo.fidl -o out/deep", "", cwd)).code).toBe(0);
  expect(readdirSync(join(cwd, "out/deep")).sort()).toEqual(["app.ts", "geo.ts"]);
});

test("a folder stands for the .fidl files under it", async () => {
  const cwd = folderWith({
    "src/app.fidl": FILES["app.fidl"],
    "src/geo/geo.fidl": FILES["geo.fidl"],
    "src/.old.fidl": "",
  });
  expect((await fidl("gen src src/app.fidl -o out", "", cwd)).code).toBe(0);
  expect(readdirSync(join(cwd, "out")).sort()).toEqual(["app.ts", "geo.ts"]);
  expect((await fidl("compile out", "", cwd)).stderr).toBe("error: there is no .fidl file under out\n");
});

const SDK = {
  "app.fidl": "library app; using acme.used; type T = struct { id acme.used.Id; };",
  "sdk/acme.used/id.fidl": "library acme.used; using fuchsia.net; type Id = struct { n fuchsia.net.Own; };",
  "sdk/acme.used/calls.fidl": "library acme.used; protocol P { M() -> () error Id; };",
  "sdk/acme.used/test/test.fidl": "// For library acme.used;\nlibrary acme.used.test; broken",
  "sdk/acme.unrelated/a.fidl": "broken",
  "sdk/fuchsia.net/net.fidl": "@available(added=7) library fuchsia.net; @available(added=HEAD) alias Own = uint32;",
  "later/acme.used/a.fidl": "broken",
};

test("--fidl-path reads only what is imported, from the first folder that has it, before the bundled", async () => {
  const cwd = folderWith(SDK);
  const run = (line: string, input = "") => fidl(`${line} app.fidl --fidl-path sdk --fidl-path later`, input, cwd);
  expect(await run("gen -o out")).toMatchObject({ code: 0, stderr: "" });
  expect(readdirSync(join(cwd, "out")).sort()).toEqual(["acme.used.ts", "app.ts", "fuchsia.net.ts"]);
  expect(JSON.parse((await run("compile")).stdout).name).toBe("app");
  expect((await run("encode --type app/T", '{"id": {"n": 1}}')).stdout).toBe("0100000000000000\n");
});

test("a fault in an import is reported in its file, and a missing one with the folders that were tried", async () => {
  const cwd = folderWith(SDK);
  const broken = await fidl("compile app.fidl --fidl-path later", "", cwd);
  expect(broken.stderr).toContain("later/acme.used/a.fidl:1:1");
  expect(broken.stderr).not.toContain("fi-0046");
  expect((await fidl("compile app.fidl --fidl-path .", "", cwd)).stderr).toContain("nor in acme.used");
  expect(await fidl("compile app.fidl --fidl-path nowhere", "", cwd)).toMatchObject({ code: 2 });
});

test("--experimental turns on a flag of fidlc, and refuses one that the compiler lacks", async () => {
  const cwd = folderWith({ "a.fidl": "library a; protocol P { M() -> () error string; };" });
  expect((await fidl("compile a.fidl", "", cwd)).stderr).toContain("--experimental allow_arbitrary_error_types");
  expect((await fidl("compile a.fidl --experimental allow_arbitrary_error_types", "", cwd)).code).toBe(0);
  expect(await fidl("compile a.fidl --experimental zx_c_types", "", cwd)).toMatchObject({ code: 2 });
});

test("in a tree, sdk/fidl and the build's experimental_flags need no flags, and --fidl-path comes first", async () => {
  const root = folderWith({
    ".gn": "",
    "sdk/fidl/why/why.fidl": "library why; type Why = union { 1: code int32; };",
    "other/why/why.fidl": "library why;",
    "src/BUILD.gn": 'fidl("a") { sources = [ "a.fidl" ] experimental_flags = [ "allow_arbitrary_error_types" ] }',
    "src/a.fidl": "library a; using why; protocol P { M() -> () error why.Why; };",
    "src/b.fidl": "library b; using why; protocol P { M() -> () error why.Why; };",
  });
  const run = (line: string) => fidl(line, "", join(root, "src"));
  expect(await run("compile a.fidl")).toMatchObject({ code: 0, stderr: "" });
  expect((await run("compile b.fidl")).stderr).toContain("fi-0141");
  expect((await run("compile a.fidl --fidl-path ../other")).stderr).toContain("Why is not declared in why");
});

test("the config's fidlPaths are searched, and a faulty config is only a warning", async () => {
  const withConfig = (text: string, file: string) =>
    fidl(`compile ${file}`, "", folderWith({ ...SDK, "geo.fidl": FILES["geo.fidl"], "realm.config.json5": text }));
  expect(await withConfig('{ fidlPaths: ["sdk"] }', "app.fidl")).toMatchObject({ code: 0, stderr: "" });
  expect(await withConfig("{ nonsense: 1 }", "geo.fidl")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("nonsense"),
  });
});

test("encode and decode turn JSON into hex and back", async () => {
  const [encoded, decoded] = await Promise.all([
    fidl("encode geo.fidl --type geo/Point", '{"x": -1, "long_y": "2"}'),
    fidl("decode geo.fidl --type geo/Point", "FF000000 00000000\n0200000000000000\n"),
  ]);
  expect(encoded.stdout).toBe("ff000000000000000200000000000000\n");
  expect(JSON.parse(decoded.stdout)).toEqual({ x: -1, long_y: "2" });
});

test.each([
  ["compile bad.fidl", "", 1, "bad.fidl:2:21: error fi-0052"],
  ["compile missing.fidl", "", 1, "missing.fidl does not exist"],
  ["compile geo.fidl --library other", "", 1, "fi-0040"],
  ["compile geo.fidl --available geo:0", "", 2, '"0" is not a version'],
  ["gen geo.fidl -o bad.fidl", "", 1, "geo.ts cannot be written (one of its folders is a file)"],
  ["encode geo.fidl --type Point", "{}", 1, 'did you mean "geo/Point"?'],
  ["encode geo.fidl --type geo/Point", "{", 1, "stdin is not JSON"],
  ["encode geo.fidl --type geo/Point", '{"x": 1}', 1, "cannot encode Point.long_y: this member is missing"],
  ["encode geo.fidl --type geo/Point", `{"x": 1, "long_y": "${2n ** 63n}"}`, 1, "cannot encode Point.long_y: "],
  ["decode geo.fidl --type geo/Point", "0g", 1, "stdin is not hex"],
  ["decode geo.fidl --type geo/Point", "00", 1, "cannot decode Point: too few bytes"],
])("`%s` with the input %j exits %i and names the cause", async (line, input, code, cause) => {
  const result = await fidl(line, input);
  expect(result).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(cause) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
});
