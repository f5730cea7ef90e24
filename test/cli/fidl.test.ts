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
