// Reads the string literals of a BUILD.gn or BUILD.bazel file's targets. Nothing is evaluated.

export interface BuildTarget {
  /** The template or rule, such as `fuchsia_component`. */
  readonly rule: string;
  readonly name: string;
  /** The fields whose whole value is one plain string. */
  readonly strings: ReadonlyMap<string, string>;
  /** Every string in its lists, such as `deps` and `subpackages`. */
  readonly labels: readonly string[];
}

const TOKEN = /#.*|"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\w+|[=!<>+-]=|\S/g;

interface OpenTarget {
  readonly rule: string;
  readonly name: string | undefined;
  readonly strings: Map<string, string>;
  readonly labels: string[];
  /** The bracket depth of its body. */
  readonly depth: number;
}

/** GN writes `rule("name") { key = "value" }`, and Bazel `rule(name = "name", key = "value")`. */
export function parseBuildFile(text: string): BuildTarget[] {
  const tokens = (text.match(TOKEN) ?? []).filter((token) => !token.startsWith("#"));
  const targets: BuildTarget[] = [];
  const open: OpenTarget[] = [];
  let depth = 0;
  for (let at = 0; at < tokens.length; at++) {
    const [token = "", second, third, fourth, fifth] = tokens.slice(at, at + 5);
    const current = open.at(-1);
    const isWord = /^\w/.test(token);
    if (isWord && second === "(" && literal(third) !== undefined && fourth === ")" && fifth === "{") {
      open.push({ rule: token, name: literal(third), strings: new Map(), labels: [], depth: ++depth });
      at += 4;
    } else if (isWord && second === "(" && fourth === "=" && depth === 0) {
      open.push({ rule: token, name: undefined, strings: new Map(), labels: [], depth: ++depth });
      at += 1;
    } else if (isWord && second === "=" && /^["']/.test(third ?? "")) {
      const value = literal(third);
      if (value !== undefined && !["+", "%", "."].includes(fourth ?? "")) current?.strings.set(token, value);
      at += 2;
    } else if ("([{".includes(token)) {
      depth++;
    } else if (")]}".includes(token)) {
      if (current?.depth === depth) {
        open.pop();
        const { rule, name = current.strings.get("name"), strings, labels } = current;
        if (name !== undefined) targets.push({ rule, name, strings, labels });
      }
      depth = Math.max(0, depth - 1);
    } else {
      const label = literal(token);
      if (label !== undefined) current?.labels.push(label);
    }
  }
  return targets;
}

/** The text of a string token, unless GN would expand a variable in it. */
function literal(token: string | undefined): string | undefined {
  return token && /^["']/.test(token) && !token.includes("$") ? token.slice(1, -1) : undefined;
}
