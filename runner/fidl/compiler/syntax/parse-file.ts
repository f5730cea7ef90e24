import { SourceFile } from "../../../source/index.ts";
import { isLibraryPart } from "../names.ts";
import type { Reporter } from "../reporter.ts";
import { type Attribute, type Declaration, type File, type LibraryLine, textOf, type Using } from "./ast.ts";
import { Cursor } from "./cursor.ts";
import { OPENNESS, parseAttributes, parseConstant, STRICTNESS } from "./parse-attributes.ts";
import { parseProtocol } from "./parse-protocol.ts";
import { isLayoutKind, parseType, parseTypedMember, typeNaming } from "./parse-types.ts";
import { RETIRED } from "./retired.ts";

type Attributes = readonly Attribute[];

/** Returns undefined if the file has no `library` line. After any other error, the result is incomplete. */
export function parseFile({ path, text }: SourceFile, report: Reporter): File | undefined {
  // One kind of line ending, so that doc comments and lengths are the same however the file was saved.
  const source = new SourceFile(path, text.replace(/\r\n?/g, "\n"));
  const cursor = new Cursor(source, report);
  const library = cursor.statement(() => parseLibraryLine(cursor));
  if (!library) return undefined;

  const imports: Using[] = [];
  const declarations: Declaration[] = [];
  while (!cursor.at("end")) {
    const attributes = cursor.attempt(() => parseAttributes(cursor)) ?? [];
    if (cursor.at("end")) break;
    cursor.statement(() => {
      if (!cursor.atWord("using")) return declarations.push(parseDeclaration(cursor, attributes));
      const using = parseUsing(cursor, attributes);
      if (declarations.length > 0) cursor.error("fi-0025", using.span, '"using" must come before every declaration');
      return imports.push(using);
    });
  }
  return { source, library, imports, declarations };
}

function parseLibraryLine(cursor: Cursor): LibraryLine {
  const attributes = parseAttributes(cursor);
  cursor.expectWord("library", 'a FIDL file starts with a line such as "library my.app;"');
  const { parts, span } = cursor.reference();
  const bad = parts.find((part) => !isLibraryPart(part));
  if (bad) {
    cursor.error("fi-0011", span, `"${bad}" cannot be part of a library's name`, "use lowercase letters and digits");
  }
  return { kind: "library", name: parts.join("."), span, attributes };
}

function parseUsing(cursor: Cursor, attributes: Attributes): Using {
  cursor.advance();
  const { parts, span } = cursor.reference();
  if (cursor.at("=")) cursor.expect(";", RETIRED.alias);
  const alias = cursor.acceptWord("as") && cursor.identifier().text;
  return { name: parts.join("."), span, attributes, alias };
}

function parseDeclaration(cursor: Cursor, attributes: Attributes): Declaration {
  if (cursor.atWord("protocol", ...OPENNESS)) return parseProtocol(cursor, attributes);
  if (!cursor.atWord("type", "const", "alias", "service", "resource_definition")) notADeclaration(cursor);
  const keyword = cursor.advance().text;
  const span = cursor.identifier();
  const named = { name: span.text, span, attributes };
  switch (keyword) {
    case "const": {
      if (cursor.at(":")) cursor.expect("identifier", span.text === "string" ? RETIRED.typeFirst : undefined);
      const type = parseType(cursor);
      cursor.expect("=");
      return { ...named, kind: "const", type, value: parseConstant(cursor) };
    }
    case "alias":
      cursor.expect("=");
      return { ...named, kind: "alias", type: parseType(cursor) };
    case "service":
      return { ...named, kind: "service", members: cursor.block(() => parseTypedMember(cursor, "service member")) };
    case "resource_definition":
      return parseResource(cursor, named);
    default:
      return parseTypeDeclaration(cursor, named);
  }
}

function notADeclaration(cursor: Cursor): never {
  const { text } = cursor.token;
  const isOldLayout = isLayoutKind(text) || cursor.atWord("xunion", "resource", ...STRICTNESS);
  const help = isOldLayout
    ? RETIRED.layout(isLayoutKind(text) ? text : "union")
    : "a declaration starts with type, const, alias, protocol or service";
  return cursor.unexpected("fi-0006", "a declaration", help);
}

type Heading = Pick<Declaration, "name" | "span" | "attributes">;

function parseTypeDeclaration(cursor: Cursor, heading: Heading): Declaration {
  cursor.expect("=");
  const { layout, span } = parseType(cursor);
  if (!("members" in layout)) {
    const help = `to give a type a second name, write "alias ${heading.name} = ${textOf(span)};"`;
    return cursor.fail("fi-0062", span, '"type" declares a new struct, table, union, enum or bits', help);
  }
  const [misplaced] = layout.attributes;
  if (misplaced) cursor.error("fi-0023", misplaced.span, 'the attributes of a declaration go before "type"');
  return { ...layout, ...heading, origin: "declared", namingContext: [heading.name] };
}

function parseResource(cursor: Cursor, heading: Heading): Declaration {
  const subtype = cursor.accept(":") && cursor.reference();
  cursor.expect("{");
  const keyword = cursor.expectWord("properties");
  const members = cursor.block(() => parseTypedMember(cursor, "resource property"));
  if (members.length === 0) cursor.error("fi-0029", keyword, "a resource needs at least one property");
  cursor.expect(";");
  cursor.expect("}");
  return { ...heading, kind: "resource", subtype: subtype && typeNaming(subtype, subtype.span), members };
}
