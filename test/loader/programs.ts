// Small programs that print something. Each is a folder, whose `main.ts` runs under tsx as it does here.
import type { Files } from "../support/realm.ts";

const ESM = { "package.json": { type: "module" } };
const CJS = { "package.json": {} };

const main = (body: string, preamble = "") => ({ "main.ts": `${preamble}\nexport default async () => {\n${body}\n};` });
const prints = (values: string, preamble = "") => main(`console.log(${values});`, preamble);
const tsconfig = (compilerOptions: object, more = {}) => ({ "tsconfig.json": { compilerOptions, ...more } });
const installed = (name: string, manifest: object, files: Files) =>
  Object.fromEntries(
    Object.entries({ "package.json": manifest, ...files }).map(([file, text]) => [
      `node_modules/${name}/${file}`,
      text,
    ]),
  );

const COMPILED = 'Object.defineProperty(exports, "__esModule", { value: true }); exports.default = "d"; exports.n = 1;';
const DUAL = installed(
  "dual",
  { exports: { ".": { import: "./i.mjs", require: "./r.cjs" } } },
  { "i.mjs": 'export const by = "import";', "r.cjs": 'exports.by = "require";' },
);
const CODE_OF =
  "const codeOf = async (task) => { try { await task(); } catch (error) { return error.code ?? error.name; } };";

/** A title, the files, and what they print. */
export const PROGRAMS: [string, Files, string][] = [
  [
    "an import's name may be computed",
    {
      ...ESM,
      ...DUAL,
      ...main(`for (const name of [["node", "os"].join(":"), "du" + "al", "./plug" + "in.js"])
        console.log(Object.keys(await import(name)).find((key) => /^(hostname|by|own)$/.test(key)));`),
      "plugin.ts": 'export { own } from "./more";',
      "more.ts": "export const own: number = 1;",
    },
    "hostname\nby\nown",
  ],
  [
    "an optional import of what is missing can be caught, by Node's code",
    {
      ...ESM,
      ...prints(
        `await codeOf(() => import("absent")), await codeOf(() => import("./absent.js")), await codeOf(() => import("./needs.ts")),
         await codeOf(() => import("dual/hidden")), await codeOf(() => optional()), await import("./broken.ts").catch(() => "caught")`,
        `import optional from "./optional.cjs"; ${CODE_OF}`,
      ),
      ...DUAL,
      "needs.ts": 'import "absent";',
      "broken.ts": "const = 1;",
      "optional.cjs": 'module.exports = () => require("absent");',
    },
    "ERR_MODULE_NOT_FOUND ERR_MODULE_NOT_FOUND ERR_MODULE_NOT_FOUND ERR_PACKAGE_PATH_NOT_EXPORTED MODULE_NOT_FOUND caught",
  ],
  [
    "a lazy import runs when it is called, once for each query, and fails the same way twice",
    {
      ...ESM,
      ...main(`console.log("before");
        console.log((await import("./lazy.ts")) === (await import("./lazy.js")), (await import("./lazy.ts?v=2")).url.slice(-4));
        const fail = () => import("./fails.ts").catch((error) => error);
        console.log((await fail()) === (await fail()));`),
      "lazy.ts": 'console.log("lazy"); export const { url } = import.meta;',
      "fails.ts": 'throw new Error("no");',
    },
    "before\nlazy\nlazy\ntrue ?v=2\ntrue",
  ],
  [
    "import.meta resolves, and names each file",
    {
      ...ESM,
      ...DUAL,
      ...prints(
        `import.meta.resolve("./main.ts") === import.meta.url, import.meta.resolve("dual").slice(-10), import.meta.resolve("fs"),
         import.meta.resolve("./absent.txt").slice(-10), meta.filename.slice(-11), meta.dirname.slice(-3)`,
        'import { meta } from "./sub/meta.ts";',
      ),
      "sub/meta.ts": "export const meta = import.meta;",
    },
    "true dual/i.mjs node:fs absent.txt sub/meta.ts sub",
  ],
  [
    "bindings are live, in packages and in own files, and through re-exports",
    {
      ...ESM,
      ...main(
        "const before = [theirs, ours]; bump(); bumpOurs(); console.log(theirs - before[0], { ours }, all.ours, all.theirs === theirs, all.own.ours);",
        'import { theirs, bump } from "counter"; import { ours, bumpOurs } from "./own.ts"; import * as all from "./all.ts";',
      ),
      ...installed(
        "counter",
        { type: "module", main: "i.js" },
        { "i.js": "export let theirs = 0; export const bump = () => theirs++;" },
      ),
      "own.ts": "export let ours = 0; export function bumpOurs() { ours++; }",
      "all.ts":
        'export * from "counter"; export * from "./own.ts"; export * as own from "./own.ts"; export * from "./all.ts";',
    },
    "1 { ours: 1 } 1 true 1",
  ],
  [
    "an import can be hidden by a local, and is called with no this",
    {
      ...ESM,
      ...prints(
        'who(), who?.(), who`t`, ((who) => who)(1), (class who { static x = typeof who.x }).x, new Box().n, { a: 1, who: 2 }.who, eval("typeof who"), (({ w = who() }) => w)({})',
        'import Box, { who } from "./who.ts";',
      ),
      "who.ts":
        "export function who(this: unknown) { return typeof this; }\nexport default class { n = 3 }\n(() => {})()",
    },
    "undefined undefined undefined 1 undefined 3 2 function undefined",
  ],
  [
    "in a cycle, functions are there early and constants are not",
    {
      ...ESM,
      ...prints("a()", 'import { a } from "./a.ts";'),
      "a.ts": 'import { b } from "./b.ts"; export const late = 1; export function a() { return b(); }',
      "b.ts": `import { a, late } from "./a.ts"; export function b() { return "b"; }
        console.log(a()); try { late; console.log(late); } catch (error) { console.log(error.name); }`,
    },
    "b\nReferenceError\nb",
  ],
  [
    "while a module awaits at its top level, its importers wait and its siblings do not",
    {
      ...ESM,
      ...prints("value", 'import { value } from "./waits.ts"; import "./sibling.ts"; console.log("main");'),
      "waits.ts": 'import "./slow.ts"; console.log("waits"); export let value; for await (value of [1]);',
      "slow.ts": 'console.log("slow"); await new Promise((resolve) => setTimeout(resolve, 5)); console.log("woke");',
      "sibling.ts": 'console.log("sibling");',
    },
    "slow\nsibling\nwoke\nwaits\nmain\n1",
  ],
  [
    "a package is loaded after the files that are imported before it",
    {
      ...ESM,
      ...prints("seen", 'import "./polyfill.ts"; import seen from "needs-polyfill"; import "./undo.ts";'),
      "polyfill.ts": 'globalThis.polyfill = "there";',
      "undo.ts": "delete globalThis.polyfill;",
      ...installed("needs-polyfill", {}, { "index.js": "module.exports = globalThis.polyfill;" }),
    },
    "there",
  ],
  [
    "each CommonJS file has its own require, module and folder",
    {
      ...CJS,
      ...prints("...require('./sub/inner.cjs')"),
      "sub/inner.cjs": `#!/usr/bin/env node
        const name = "./" + "data";
        const sloppy = (function () { return this !== undefined; })();
        module.exports = [require(name).n, require("near"), require.resolve("./data").slice(-13), __dirname.slice(-3),
          module.filename === __filename, this === exports, sloppy, require("./typed").n, require("./cycle.cjs")];
        return;`,
      "sub/data.json": { n: 1 },
      "sub/typed.ts": "export const n: number = 2;",
      "sub/cycle.cjs": 'module.exports = Object.keys(require("./inner.cjs")).length;',
      "sub/node_modules/near/index.js": 'module.exports = "near";',
    },
    "1 near sub/data.json sub true true true 2 0",
  ],
  [
    "createRequire loads TypeScript, and a file that is deleted from its cache runs again",
    {
      ...ESM,
      ...main(
        `const first = require("./once.cts");
         console.log(first.n, first === require("./once.cts"), first === (await import("./once.cts")).default);
         delete require.cache[require.resolve("./once.cts")];
         console.log(first === require("./once.cts"));`,
        'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);',
      ),
      "once.cts": 'import path = require("node:path"); export = { n: path.posix.sep as string };',
    },
    "/ true true\nfalse",
  ],
  [
    "to an ES module, CommonJS's default export is module.exports",
    {
      ...ESM,
      ...prints(
        'theirs.default, n, ours.default, (await import("compiled")).default',
        'import theirs, { n } from "compiled"; import ours from "./ours.cjs";',
      ),
      ...installed("compiled", {}, { "index.js": COMPILED }),
      "ours.cjs": COMPILED,
    },
    "d 1 d d",
  ],
  [
    'without "type": "module", imports are required, and __esModule is heeded',
    {
      ...CJS,
      ...DUAL,
      ...prints(
        'theirs, ours, hidden, by, (await import("dual")).by, mixed.sep, require("./esm").default',
        `import theirs from "compiled"; import ours from "./ours.cjs"; import { hidden } from "dynamic"; import { by } from "dual";
         import mixed from "./mixed";`,
      ),
      ...installed("compiled", {}, { "index.js": COMPILED }),
      ...installed("dynamic", {}, { "index.js": 'exports["hid" + "den"] = "found";' }),
      "ours.cjs": COMPILED,
      "mixed.ts": 'import { posix } from "path"; module.exports = { sep: posix.sep };',
      "esm.ts": 'export default "e";',
    },
    "d d found require import / e",
  ],
  [
    "a path may end in .js for .ts, have no extension, or name a folder",
    {
      ...ESM,
      ...prints(
        "a, b, c, d, e, f",
        'import a from "./a.js"; import b from "./b"; import c from "./c"; import d from "./d.mjs"; import e from "./e.config"; import f from "deep/lib/f";',
      ),
      "a.ts": 'export default "source";',
      "a.js": 'export default "stale";',
      "b.ts": 'export default "b";',
      "c/index.ts": 'export default "c";',
      "d.mts": 'export default "d";',
      "e.config.ts": 'export default "e";',
      ...installed("deep", {}, { "lib/f.js": 'module.exports = "f";' }),
    },
    "source b c d e f",
  ],
  [
    "tsconfig's paths and baseUrl apply, through extends",
    {
      ...ESM,
      ...prints("a, b, c", 'import a from "@lib/a"; import b from "exact"; import c from "lib/c.js";'),
      "tsconfig.json": '// A comment.\n{ "extends": ["shared-config", "./config/base"], }',
      "config/base.json": {
        compilerOptions: {
          baseUrl: "..",
          paths: { "@*": ["none"], "@lib/*": ["none/*", "lib/*"], exact: ["lib/b.ts"] },
        },
      },
      ...installed("shared-config", {}, tsconfig({ strict: true })),
      ...Object.fromEntries([..."abc"].map((name) => [`lib/${name}.ts`, `export default "${name}";`])),
    },
    "a b c",
  ],
  [
    "a file that mentions import.meta or __dirname keeps its tsconfig",
    {
      ...ESM,
      ...tsconfig({ experimentalDecorators: true, useDefineForClassFields: false }),
      ...prints(
        "decorated, Object.keys(new Box()), typeof import.meta.url",
        "let decorated; const mark = (_: object, key: string) => void (decorated = key); class Box { @mark size = 1; unset?: number } // __dirname",
      ),
    },
    "size [ 'size' ] string",
  ],
  [
    "functions keep their names, in an object and under a name that is taken",
    main(
      `{ function taken() {} const key = "d";
         const all = { a: () => (1), "b c": function () {}, [key]: () => {}, e: function own() {}, 1: async () => {}, f: taken };
         console.log(Object.values(all).map(({ name }) => name).join()); }`,
      "function taken() {}",
    ),
    "1,a,b c,d,own,taken",
  ],
  [
    "standard decorators, namespaces, const enums and using work",
    {
      ...ESM,
      ...main(
        '{ using _ = { [Symbol.dispose]: () => console.log("disposed") }; N.bump(); console.log(kind, N.n, E.B, Box.name); }',
        `import { E } from "./e.ts"; let kind; @((_, context) => { kind = context.kind; }) class Box {}
         namespace N { export let n = 1; export const bump = () => n++; }`,
      ),
      "e.ts": "export const enum E { A, B }",
    },
    "class 2 1 Box\ndisposed",
  ],
  [
    "JSX is compiled as tsconfig says",
    {
      ...ESM,
      ...tsconfig({ jsx: "react-jsx", jsxImportSource: "tags" }),
      ...prints("view", 'import { view } from "./view.js";'),
      "view.tsx": "export const view = <b>hi</b>;",
      ...installed(
        "tags",
        { exports: { "./jsx-runtime": "./r.mjs" } },
        { "r.mjs": "export const jsx = (tag, { children }) => tag + children;" },
      ),
    },
    "bhi",
  ],
  [
    "a package's own imports and name lead to its TypeScript",
    {
      "package.json": {
        name: "mine",
        type: "module",
        imports: { "#lib/*": "./lib/*.js", "#os": "dual" },
        exports: { "./b": "./lib/b.ts" },
      },
      ...DUAL,
      ...prints("a, b, by", 'import a from "#lib/a"; import b from "mine/b"; import { by } from "#os";'),
      "lib/a.ts": 'export default "a";',
      "lib/b.ts": 'export default "b";',
    },
    "a b import",
  ],
  [
    "JSON is imported whole or by name, from a package too",
    {
      ...ESM,
      ...DUAL,
      ...prints(
        'data, n, name, (await import("./data.json", { with: { type: "json" } })).default.n',
        'import data from "./data.json" with { type: "json" }; import { n } from "./named.json"; import { name } from "named/package.json";',
      ),
      "data.json": { n: 1 },
      "named.json": { n: 1 },
      ...installed("named", { name: "named" }, {}),
    },
    "{ n: 1 } 1 named 1",
  ],
  [
    "types that are passed on without saying so are no exports",
    {
      ...CJS,
      ...prints("value", 'import { value } from "./index";'),
      "index.ts": 'import { Other } from "./types"; export { Shape, value } from "./types"; export { Other };',
      "types.ts": "export interface Shape {} export type Other = 1; export const value = 1;",
    },
    "1",
  ],
  [
    "a path may have %, spaces and letters beyond ASCII",
    {
      ...ESM,
      ...prints("a, b", 'import a from "./50%25/é x.ts"; import b from "./a%23b%3F.ts";'),
      "50%/é x.ts": 'export default import.meta.url.split("/").slice(-2).join("/");',
      "a#b?.ts": 'export default "b";',
    },
    "50%25/%C3%A9%20x.ts b",
  ],
  [
    "a linked workspace is TypeScript too, at its real path",
    {
      ...ESM,
      ...prints(
        "folder, folder === direct",
        'import { folder } from "linked"; import { folder as direct } from "./packages/linked/src/index.ts";',
      ),
      "packages/linked/package.json": { name: "linked", type: "module", exports: "./src/index.ts" },
      "packages/linked/src/index.ts": 'export const folder: string = import.meta.dirname.split("/").at(-3);',
    },
    "packages true",
  ],
  [
    "a package that looks beside its caller finds the program's folder",
    {
      ...ESM,
      ...prints("besideCaller()", 'import besideCaller from "caller";'),
      ...installed(
        "caller",
        {},
        {
          "index.js": `module.exports = () => {
          const [format, holder] = [Error.prepareStackTrace, {}];
          Error.prepareStackTrace = (_, sites) => sites;
          Error.captureStackTrace(holder);
          const file = holder.stack[1].getFileName();
          Error.prepareStackTrace = format;
          return require("node:module").createRequire(file)("./package.json").type;
        };`,
        },
      ),
    },
    "module",
  ],
];
