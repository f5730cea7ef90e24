// Lists what users' programs and scripts can name: exports, their members, bundled libraries, commands and flags.
import { readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { Command } from "commander";
import { API, type Checker, SymbolFlags, type Symbol as TsSymbol, type Type } from "typescript/sync";
import { COMMANDS } from "../runner/cli/commands/index.ts";
import { packagePath } from "../runner/source/index.ts";

export const SNAPSHOT_FILE = packagePath("test/package/public-surface.txt");

/** One line for each name, sorted, so that a removal is a line that has gone. */
export function currentSurface(): string[] {
  const realm = new Command("realm");
  for (const register of COMMANDS) register(realm);
  const libraries = readdirSync(packagePath("generated/fidl")).map((file) => `entry ./fidl/${basename(file, ".ts")}`);
  return [...new Set([...apiLines(), ...libraries, ...commandLines(realm, "realm")])].sort();
}

export function recordedSurface(): string[] {
  return readFileSync(SNAPSHOT_FILE, "utf8").split(/\r?\n/).filter(Boolean);
}

export function missingFrom(current: readonly string[], recorded: readonly string[]): string[] {
  const present = new Set(current);
  return recorded.filter((line) => !present.has(line));
}

export function* commandLines(command: Command, path: string): Generator<string> {
  yield path;
  for (const { short, long, argChoices = [] } of command.options) {
    for (const flag of [short, long]) if (flag) yield `${path} ${flag}`;
    for (const choice of argChoices) yield `${path} ${long ?? short} ${choice}`;
  }
  // An argument is known by its place, since no script depends on its name.
  for (const [index, { argChoices = [] }] of command.registeredArguments.entries()) {
    yield `${path} <${index + 1}>`;
    for (const choice of argChoices) yield `${path} <${index + 1}> ${choice}`;
  }
  for (const child of command.commands)
    for (const name of [child.name(), ...child.aliases()]) yield* commandLines(child, `${path} ${name}`);
}

function* apiLines(): Generator<string> {
  const { exports } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as {
    exports: Record<string, string | { types: string }>;
  };
  const api = new API({ cwd: packagePath(".") });
  try {
    const [project] = api.createSnapshot({ openProjects: [packagePath("tsconfig.types.json")] }).getProjects();
    if (!project) throw new Error("tsconfig.types.json cannot be opened");
    const { checker } = project;
    for (const [entry, target] of Object.entries(exports)) {
      yield `entry ${entry}`;
      if (typeof target === "string" || entry.includes("*")) continue;
      const source = packagePath(target.types.replace("./dist/types/", "").replace(/\.d\.ts$/, ".ts"));
      const module = checker.getSymbolOfSourceFile(source);
      if (!module) throw new Error(`${source} is not a module`);
      for (const symbol of checker.getExportsOfModule(module))
        for (const line of exportLines(checker, symbol)) yield `api ${entry} ${line}`;
    }
  } finally {
    api.close();
  }
}

function* exportLines(checker: Checker, exported: TsSymbol): Generator<string> {
  const { name } = exported;
  const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  if (symbol.flags & SymbolFlags.Value) {
    yield `value ${name}`;
    for (const member of membersOf(checker, checker.getTypeOfSymbol(symbol))) yield `value ${name}.${member}`;
  }
  if (symbol.flags & SymbolFlags.Type) {
    yield `type ${name}`;
    for (const member of membersOf(checker, checker.getDeclaredTypeOfSymbol(symbol))) yield `type ${name}.${member}`;
  }
}

/** Its public properties, or for a union, those of each alternative and the strings that it may be. */
function membersOf(checker: Checker, type: Type): string[] {
  if (type.isUnionType()) return type.getTypes().flatMap((each) => membersOf(checker, each));
  if (type.isStringLiteralType()) return [JSON.stringify(type.value)];
  return (
    checker
      .getPropertiesOfType(type)
      .filter((member) => isOurs(member) && !member.name.includes("#"))
      .filter((member) => !checker.getJsDocTagsOfSymbol(member).some(({ name }) => name === "internal"))
      // The compiler numbers its symbols, as in `__@dispose@12`.
      .map(({ name }) => name.replace(/^__@(\w+)@\d+$/, "[$1]"))
  );
}

/** False for what is inherited from the language or a dependency, such as an error's `stack`. */
function isOurs({ name, declarations }: TsSymbol): boolean {
  return name !== "prototype" && !declarations.some(({ path }) => /\.d\.[cm]?ts$/.test(path));
}
