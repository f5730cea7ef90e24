// Inspect data as `ffx inspect` prints it.
import type { TreeSnapshot } from "../../manager/diagnostics/archive.ts";
import {
  boundOf,
  type Hierarchy,
  type InspectHistogram,
  isHistogram,
  type Property,
} from "../../manager/diagnostics/inspect/hierarchy.ts";
import { escapeMoniker, escapeName } from "../../manager/diagnostics/selector-text.ts";
import { printable } from "../../source/index.ts";

const LONGEST_LINE = 100;
const BYTES_PER_ROW = 16;

/** A component's text must neither drive the terminal nor pass for a line of its own. */
const inline = (text: string): string => printable(text).replaceAll("\n", "\\n");

export function showText({ moniker, url, name, timestamp, isEscrowed, root, errors }: TreeSnapshot): string[] {
  return [
    `${moniker}:`,
    "  metadata:",
    ...(errors.length > 0 ? [`    errors = ${inline(errors.join(", "))}`] : []),
    `    name = ${inline(name)}`,
    `    component_url = ${inline(url)}`,
    `    timestamp = ${timestamp}`,
    ...(isEscrowed ? ["    escrowed = true"] : []),
    ...(root ? ["  payload:", ...nodeText(root, "    ")] : ["  payload: null"]),
  ];
}

function nodeText({ name, properties, children }: Hierarchy, indent: string): string[] {
  const inner = `${indent}  `;
  return [
    `${indent}${inline(name)}:`,
    ...properties.flatMap((property) => propertyText(property).map((line) => inner + line)),
    ...children.flatMap((child) => nodeText(child, inner)),
  ];
}

function propertyText({ name, value, isUnsigned }: Property): string[] {
  const label = inline(name);
  if (typeof value === "number") return [`${label} = ${Number.isFinite(value) ? value.toFixed(6) : numberText(value)}`];
  if (typeof value !== "object") return [`${label} = ${inline(String(value))}`];
  if (value instanceof Uint8Array) return [`${label} = Binary:`, ...hexRows(value)];
  if (isHistogram(value)) {
    const type = "step" in value ? "linear" : "exponential";
    return [
      `${label}:`,
      `  type = ${type}`,
      `  size = ${value.counts.length}`,
      `  buckets = [${buckets(value, isUnsigned)}]`,
    ];
  }
  const items = value.map((item) => (typeof item === "string" ? inline(JSON.stringify(item)) : numberText(item)));
  if (typeof value[0] !== "string" || items.join("").length + 2 < LONGEST_LINE)
    return [`${label} = [${items.join(", ")}]`];
  return [`${label} = [`, ...items.map((item) => `  ${item},`), "]"];
}

function numberText(value: number | bigint): string {
  return String(value).replace("Infinity", "inf");
}

function hexRows(bytes: Uint8Array): string[] {
  return Array.from({ length: Math.ceil(bytes.length / BYTES_PER_ROW) }, (_, row) => {
    const at = row * BYTES_PER_ROW;
    const part = Buffer.from(bytes.subarray(at, at + BYTES_PER_ROW));
    const hex = part
      .toString("hex")
      .replace(/../g, "$& ")
      .padEnd(3 * BYTES_PER_ROW);
    return `${at.toString(16).padStart(8, "0")}\t${hex}\t${part.toString("latin1").replace(/[^ -~]/g, ".")}`;
  });
}

/** `[from,to)=count`, for each that has anything in it. */
function buckets(histogram: InspectHistogram, isUnsigned = false): string {
  const { floor, counts } = histogram;
  const [least, most] = typeof floor === "number" ? ["-inf", "inf"] : [isUnsigned ? "0" : "<min>", "<max>"];
  const startOf = (bucket: number): string =>
    bucket === 0 ? least : bucket === counts.length ? most : numberText(boundOf(histogram, bucket - 1));
  const used = counts.flatMap((count, bucket) =>
    count > 0 ? [`[${startOf(bucket)},${startOf(bucket + 1)})=${count}`] : [],
  );
  return used.join(", ");
}

/** A selector for each property. With `mayQuote`, one that a shell would change is in double quotes. */
export function selectorsOf({ moniker, name: tree, root }: TreeSnapshot, mayQuote: boolean): string[] {
  const treeName = /^[\w-]+$/.test(tree) ? tree : `"${tree.replaceAll('"', '\\"')}"`;
  const start = `${escapeMoniker(moniker)}:${tree === "root" ? "" : `[name=${treeName}]`}`;
  const under = ({ name, properties, children }: Hierarchy, above: readonly string[]): string[] => {
    const path = [...above, name];
    const own = properties.map((property) => {
      const selector = `${start}${path.map(escapeName).join("/")}:${escapeName(property.name)}`;
      const needsQuotes = tree !== "root" || [...path, property.name].some((each) => /[/*]/.test(each));
      return mayQuote ? inline(needsQuotes ? `"${selector}"` : selector) : selector;
    });
    return [...own, ...children.flatMap((child) => under(child, path))];
  };
  return root ? under(root, []) : [];
}
