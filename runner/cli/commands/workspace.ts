import type { Command } from "commander";
import { displayPath } from "../../source/index.ts";
import type { Found } from "../../workspace/index.ts";
import { type ManifestFlags, withExample, withManifestFlags } from "../options.ts";
import { printAnswer } from "../output.ts";

export function registerWorkspace(realm: Command): void {
  const command = realm
    .command("workspace")
    .description("show the tree, SDK and config that commands find from a path, and why")
    .argument("[path]", "a manifest or a folder", ".")
    .option("--json", "print one JSON document")
    .action(workspace);
  withExample(withManifestFlags(command), "realm workspace", "realm workspace src/app/meta/app.cml --json");
}

async function workspace(path: string, flags: ManifestFlags & { readonly json?: boolean }): Promise<void> {
  const { openProject, requireExists } = await import("../../workspace/open-project.ts");
  requireExists(path);
  const { workspace, configFile: config } = openProject(path, flags);
  const { root, sdk, includePaths, fidlPaths, scopes, notes } = workspace;
  const because = ({ path, why }: Found): string => `${displayPath(path)}, because ${why}`;
  const list = (paths: readonly string[], last: string): string => [...paths.map(displayPath), last].join(", then ");
  printAnswer(flags, { root: root.path, sdk: sdk?.path, config, includePaths, fidlPaths }, () => [
    `Root:       ${because(root)}`,
    `SDK:        ${sdk ? because(sdk) : 'none; set $FUCHSIA_SDK, or "sdk" in the config, to use one'}`,
    `Config:     ${config === undefined ? "none" : displayPath(config)}`,
    `Shards:     ${list(includePaths, "the bundled ones")}`,
    `FIDL:       ${list(fidlPaths, "the bundled libraries")}`,
    `Manifests:  by their packages, or else under ${scopes.map(displayPath).join(", then ")}`,
    ...notes.map((note) => `warning: ${note}`),
  ]);
}
