import fc from "fast-check";
import JSON5 from "json5";
import { expect, test } from "vitest";
import { formatManifest } from "../../runner/manifest/index.ts";
import { SourceFile } from "../../runner/source/index.ts";
import { seeded } from "../support/fuzz.ts";

function format(text: string) {
  const result = formatManifest(new SourceFile("main.cml", text));
  if (!result.ok) throw new Error(result.diagnostic.message);
  return result.text;
}

test("keys take cmc's order, containers of one collapse, and only capability names are sorted", () => {
  const text = `{"use":[{from:'parent',"protocol":["b.Z","B.a","a"]},{runner:"r"}],children:[
    ],program:{args:["z","a"],"a-b":{x:0x1F}},include:["z.cml","a.cml"],facets:{a:["z"]}}`;
  expect(format(text)).toBe(`{
    include: [
        "z.cml",
        "a.cml",
    ],
    program: {
        args: [
            "z",
            "a",
        ],
        "a-b": { x: 0x1F },
    },
    children: [],
    use: [
        {
            protocol: [
                "a",
                "B.a",
                "b.Z",
            ],
            from: 'parent',
        },
        { runner: "r" },
    ],
    facets: {
        a: [ "z" ],
    },
}
`);
});

test("comments move with what they describe", () => {
  const text = `// Heading.

{ use: [{ protocol: [
  "c", // About c,
       // at length.
  // About b.
  "b", /* About a. */ "a"
  // The end of the list.
] }], program: { runner /* Inside. */ : "elf" } } // Last.`;
  expect(format(text)).toBe(`// Heading.

{
    program: {
        /* Inside. */
        runner: "elf",
    },
    use: [
        {
            protocol: [
                /* About a. */
                "a",

                // About b.
                "b",
                "c", // About c,
                     // at length.

                // The end of the list.
            ],
        },
    ],
}

// Last.
`);
});

test("CRLF line endings stay", () => {
  expect(format("// a\r\n{ a: 1,\r\n // b\r\n b: 2 }")).toBe(
    "// a\r\n{\r\n    a: 1,\r\n\r\n    // b\r\n    b: 2,\r\n}\r\n",
  );
});

test("any JSON5 keeps its value and every comment, and a second pass changes nothing", () => {
  const gap = fc.array(fc.constantFrom(" ", "\n", "\n\n", "\r\n", "//@\n", "/*@*/", "/*@\n */", "// /*@ \r\n"), {
    maxLength: 3,
  });
  const key = fc.constantFrom("name", "from", "'url'", '"a b"', "null", "program", "use", "__proto__", "\\u0061");
  const scalar = fc.constantFrom("1.0", "+.5", "-0x10", "NaN", "null", "'\"//'", '"a\\\nb"', '"é𐐀"');
  const { tokens } = fc.letrec<{ tokens: string[] }>((tie) => {
    const container = (open: string, item: fc.Arbitrary<string[]>, close: string) =>
      fc.tuple(fc.array(item, { maxLength: 3 }), fc.boolean()).map(([items, trailing]) => {
        const inside = items.flatMap((each) => [...each, ","]);
        return [open, ...(trailing ? inside : inside.slice(0, -1)), close];
      });
    const member = fc.tuple(key, tie("tokens")).map(([name, value]) => [name, ":", ...value]);
    return {
      tokens: fc.oneof(
        { maxDepth: 3 },
        scalar.map((it) => [it]),
        container("[", tie("tokens"), "]"),
        container("{", member, "}"),
      ),
    };
  });
  const property = fc.property(tokens, fc.array(gap, { minLength: 1, maxLength: 9 }), (all, gaps) => {
    let count = 0;
    const spaced = [...all, ""].map((token, index) => `${gaps[index % gaps.length]?.join("")}${token}`).join("");
    const text = spaced.replaceAll("@", () => `@${count++};`);
    const formatted = format(text);
    expect(JSON5.parse(formatted)).toEqual(JSON5.parse(text));
    expect(formatted.match(/@\d+;/g)?.sort()).toEqual(text.match(/@\d+;/g)?.sort());
    expect(format(formatted)).toBe(formatted);
  });
  fc.assert(property, seeded(1, 1000));
});
