// Fails if an import runs against the order of the layers. Type-only imports count too.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

const MANIFESTS = ["source", "manifest", "routing", "workspace"];
const RUNTIME = [...MANIFESTS, "kernel", "fidl", "io", "manager"];

/** What each folder of `runner/`, and of `runner/tools/`, may import. `index.ts` is the package's main entry. */
const LAYERS: Record<string, readonly string[]> = {
  source: [],
  manifest: ["source"],
  routing: ["source", "manifest"],
  workspace: ["source", "manifest", "routing"],
  kernel: [],
  fidl: ["source", "kernel"],
  io: ["kernel", "fidl"],
  host: ["source", "kernel"],
  manager: RUNTIME,
  program: [...RUNTIME, "host"],
  "index.ts": ["kernel", "fidl", "io", "host", "program"],
  realm: [...RUNTIME, "host", "program"],
  testing: [...RUNTIME, "host", "program", "realm"],
  "tools/scaffold": [...MANIFESTS, "fidl"],
  "tools/language-server": [...MANIFESTS, "fidl"],
  "tools/queries": [...RUNTIME, "realm"],
  "tools/control": [...RUNTIME, "realm", "tools/queries"],
  "tools/graph": ["source", "routing", "tools/queries"],
  "tools/trace": [...RUNTIME, "realm"],
  "tools/debugger": ["source", "kernel", "program"],
};
LAYERS.cli = Object.keys(LAYERS).filter((layer) => layer !== "index.ts");

/** The folders of `runner/manager/`. Each may import those before it. */
const MANAGER = [
  "diagnostics",
  "tree",
  "capabilities",
  "storage",
  "namespace",
  "lifecycle",
  "framework",
  "introspection",
  "runtime",
  "providers",
];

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

function placeOf(file: string): [top: string, layer: string] {
  const [top = "", layer = "", tool] = file.split("/");
  return [top, layer === "tools" ? `tools/${tool}` : layer];
}

function rankInManager(file: string): number {
  return MANAGER.findIndex((folder) => file.startsWith(`runner/manager/${folder}/`));
}

function isAllowed(file: string, target: string): boolean {
  const [fileTop, fileLayer] = placeOf(file);
  const [targetTop, targetLayer] = placeOf(target);
  // The two ends of the agent's socket share its messages. That file has only types, so neither runs the other's code.
  if (file === "runner/tools/debugger/console/agent-client.ts" && target === "components/debug_agent/protocol.ts")
    return true;
  // A bundled component sees the public API and its own folder, as a user's would.
  if (fileTop === "components") return target === "realm-runner" || target.startsWith(`components/${fileLayer}/`);
  if (rankInManager(file) >= 0 && rankInManager(target) > rankInManager(file)) return false;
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
