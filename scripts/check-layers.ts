// Fails if an import runs against the order of the layers. Type-only imports count too.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

/** What each folder of `runner/` may import. `index.ts` is the package's main entry. */
const LAYERS: Record<string, readonly string[]> = {
  diagnostics: [],
  kernel: [],
  fidl: ["diagnostics", "kernel"],
  io: ["kernel", "fidl"],
  symbols: ["diagnostics", "kernel"],
  manifest: ["diagnostics"],
  routing: ["diagnostics", "manifest"],
  project: ["diagnostics", "manifest", "routing"],
  scaffold: ["diagnostics", "fidl", "manifest", "project"],
  manager: ["diagnostics", "kernel", "fidl", "io", "manifest", "routing", "project"],
  program: ["diagnostics", "kernel", "fidl", "io", "manifest", "routing", "project", "manager", "symbols"],
  "index.ts": ["kernel", "fidl", "io", "program"],
  realm: ["diagnostics", "kernel", "fidl", "io", "manifest", "routing", "project", "manager", "program"],
  testing: ["diagnostics", "kernel", "fidl", "io", "manifest", "routing", "project", "manager", "program", "realm"],
  inspect: ["diagnostics", "kernel", "fidl", "io", "manifest", "routing", "project", "manager", "realm"],
  control: ["diagnostics", "kernel", "fidl", "io", "manifest", "routing", "project", "manager", "realm", "inspect"],
  debugger: ["diagnostics", "symbols"],
  devtools: ["diagnostics", "kernel", "program"],
  graph: ["diagnostics", "routing", "inspect"],
  trace: ["diagnostics", "kernel", "fidl", "manager", "realm"],
  cli: [
    "diagnostics",
    "kernel",
    "fidl",
    "io",
    "manifest",
    "routing",
    "project",
    "manager",
    "program",
    "realm",
    "inspect",
    "control",
    "graph",
    "trace",
    "symbols",
    "scaffold",
    "debugger",
    "devtools",
  ],
};

const IMPORT = /(?:\bfrom|\bimport)\s*\(?\s*"(\.[^"]*|realm-runner(?:\/testing)?)"/g;

function sourcesUnder(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => posix.join(folder, file.replaceAll("\\", "/")));
}

function importsOf(file: string): string[] {
  const code = readFileSync(file, "utf8").replace(/^\s*(\/\/|\/?\*).*$/gm, "");
  return [...code.matchAll(IMPORT)].map(([, specifier = ""]) =>
    specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : specifier,
  );
}

function isAllowed(file: string, target: string): boolean {
  const [fileTop, fileLayer = ""] = file.split("/");
  const [targetTop, targetLayer = ""] = target.split("/");
  // The two ends of the agent's socket share its messages. That file has only types, so neither runs the other's code.
  if (file === "runner/debugger/agent-client.ts" && target === "components/debug_agent/protocol.ts") return true;
  // A bundled component sees the public API and its own folder, as a user's would.
  if (fileTop === "components") return target === "realm-runner" || target.startsWith(`components/${fileLayer}/`);
  if (targetTop === "runner") return targetLayer === fileLayer || (LAYERS[fileLayer]?.includes(targetLayer) ?? false);
  // The package's name can appear only in text that is generated or shown, such as an example in a message.
  return targetTop !== "components";
}

const files = ["runner", "components"].filter(existsSync).flatMap(sourcesUnder);
const faults = files.flatMap((file) =>
  importsOf(file)
    .filter((target) => !isAllowed(file, target))
    .map((target) => `${file} may not import ${target}`),
);
console.log(faults.length > 0 ? faults.join("\n") : `Imports run one way in ${files.length} files.`);
process.exitCode = faults.length > 0 ? 1 : 0;
