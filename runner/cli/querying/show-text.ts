import type { ExecutionDetails, InstanceDetails, ManifestDetails } from "../../tools/queries/index.ts";
import { columns, inline, paint } from "../style.ts";

/** A field with no lines shows `None`, and an undefined one is left out. */
type Field = readonly [label: string, lines: string | readonly string[] | undefined];

/** The fields of `ffx component show`, with its right-aligned labels, and then each declaration under its file. */
export function showText(details: InstanceDetails, { isLive }: { isLive: boolean }): string[] {
  const { moniker, url, environment, instanceId, state, manifest, resolveError, execution, lastExit } = details;
  const fields: Field[] = [
    ["Moniker", moniker],
    ["URL", url],
    ["Environment", environment ?? []],
    ["Instance ID", instanceId ?? []],
    ["Component State", state === "unresolved" ? "Unresolved" : "Resolved"],
    ["Resolve Error", resolveError],
    ...(manifest ? manifestFields(manifest) : []),
    ["Execution State", isLive ? (execution ? "Running" : "Stopped") : undefined],
    ...(execution ? executionFields(execution) : []),
    [
      "Last Exit",
      lastExit && `${lastExit.cause}, with code ${lastExit.code}${lastExit.message ? `: ${lastExit.message}` : ""}`,
    ],
  ];
  return [...aligned(fields), ...(manifest ? declarationLines(manifest) : [])];
}

function manifestFields({ runner, namespace, exposed, config, collections, sources }: ManifestDetails): Field[] {
  return [
    ["Runner", runner ?? []],
    ["Namespace Capabilities", namespace],
    ["Exposed Capabilities", exposed],
    [
      "Configuration",
      config.length > 0 ? config.map(({ key, value }) => `${key} -> ${value ?? "(no value)"}`) : undefined,
    ],
    ["Collections", collections.length > 0 ? collections : undefined],
    ["Manifest Sources", sources.map(({ file }) => file)],
  ];
}

function executionFields({
  startReason,
  startTime,
  outgoing,
  jobId,
  processId,
  handles,
  connections,
}: ExecutionDetails): Field[] {
  const types = handles.map(({ type }) => type).sort();
  const counts = Array.from(new Set(types), (type) => `${types.lastIndexOf(type) - types.indexOf(type) + 1} ${type}`);
  const ends = connections.map(({ name, direction, client, server }) =>
    direction === "incoming" ? `${name} from ${client ?? "outside the realm"}` : `${name} to ${server ?? "nobody yet"}`,
  );
  return [
    ["Start reason", startReason],
    ["Running since", `${(Number(startTime) / 1e9).toFixed(3)} s on the realm's clock`],
    ["Outgoing Capabilities", outgoing],
    ["Job ID", jobId],
    ["Process ID", processId],
    ["Handles", processId && `${handles.length}${counts.length > 0 ? ` (${counts.join(", ")})` : ""}`],
    ["Open Connections", ends],
  ];
}

function aligned(fields: readonly Field[]): string[] {
  const shown = fields.flatMap(([label, lines]) => (lines === undefined ? [] : [{ label, lines: [lines].flat() }]));
  const width = Math.max(...shown.map(({ label }) => label.length)) + 1;
  return shown.flatMap(({ label, lines: [first = "None", ...rest] }) => [
    `${paint("bold", `${label}:`.padStart(width))}  ${inline(first)}`,
    ...rest.map((line) => `${" ".repeat(width)}  ${inline(line)}`),
  ]);
}

function declarationLines({ sources, declarations }: ManifestDetails): string[] {
  return sources.flatMap(({ file }) => {
    const own = declarations.filter((row) => row.file === file).sort((a, b) => a.line - b.line);
    if (!own[0]) return [];
    const rows = own.map(({ line, decl, cml }) => [`line ${line}`, decl, cml]);
    const lines = columns(rows, (cell, _, column) => (column === 0 ? paint("dim", cell) : cell));
    const heading = `Declared in ${own[0].fromShard ? "the shard " : ""}${inline(file)}:`;
    return ["", paint("bold", heading), ...lines.map((line) => `  ${line}`)];
  });
}
