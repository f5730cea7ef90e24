import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { build } from "esbuild";
import { expect, onTestFinished, test, vi } from "vitest";
import { COMMANDS } from "../../runner/cli/commands/index.ts";
import { complete } from "../../runner/cli/complete.ts";
import { showText } from "../../runner/cli/querying/show-text.ts";
import { paint, table } from "../../runner/cli/style.ts";
import { repository } from "../support/files.ts";

const realm = new Command("realm");
for (const register of COMMANDS) register(realm);

function commandsUnder(parent: Command, prefix: string): [string, Command][] {
  const shown = parent
    .createHelp()
    .visibleCommands(parent)
    .filter((command) => command.name() !== "help");
  return shown.flatMap((command) => {
    const words = `${prefix} ${command.name()}`;
    return [[words, command], ...commandsUnder(command, words)];
  });
}

test.each(commandsUnder(realm, "realm"))(
  "%s has an example in its help, with flags that it takes, and is in the manual",
  (words, command) => {
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    const examples = help.split("\nExample:\n")[1]?.split("\n") ?? [];
    const own = examples.filter((example) => example.includes(words));
    expect(own).not.toEqual([]);
    const takes = [command, ...command.commands].flatMap(({ options }) =>
      options.flatMap(({ long, short }) => [long, short]),
    );
    expect(takes).toEqual(expect.arrayContaining(own.join(" ").match(/(?<= )--?[a-z][a-z-]*/g) ?? []));
    expect(readFileSync(join(repository, "docs/commands.md"), "utf8")).toContain(`\`${words.slice("realm ".length)}`);
  },
);

test("completion offers subcommands, flags and a flag's choices", async () => {
  expect(await complete(realm, ["fidl", "en"])).toEqual(["encode"]);
  expect(await complete(realm, ["run", "root.cml", "--de"])).toEqual(["--detach"]);
  expect(await complete(realm, ["log", "--severity", "w"])).toEqual(["warn"]);
  expect(await complete(realm, ["check", ""])).toEqual([]);
});

test("colour is used only on a terminal, and never under NO_COLOR", () => {
  const stdout = vi.spyOn(process, "stdout", "get");
  onTestFinished(() => {
    stdout.mockRestore();
    vi.unstubAllEnvs();
  });
  const painted = (isTTY: boolean, noColor: string) => {
    stdout.mockReturnValue({ isTTY, hasColors: () => true } as never);
    vi.stubEnv("NO_COLOR", noColor);
    return paint("red", "x");
  };
  expect([painted(true, ""), painted(true, "1"), painted(false, "")]).toEqual(["\u001b[31mx\u001b[39m", "x", "x"]);
});

test("a URL cannot drive the terminal or begin a line", () => {
  const url = "a\u001b[2J\nMoniker: forged";
  const details = { moniker: "a", url, state: "unresolved", environment: null, instanceId: null } as const;
  for (const lines of [table(["URL"], [[url]]), showText(details, { isLive: true })])
    expect(lines[1]).toContain("a\\x1b[2J\\nMoniker: forged");
});

test("a command that asks a running realm loads none of the layers that answer", async () => {
  const entryPoints = [
    "runner/cli/main.ts",
    "runner/cli/querying/ask.ts",
    "runner/cli/querying/show-text.ts",
    "runner/cli/querying/route-text.ts",
  ];
  const { metafile } = await build({
    absWorkingDir: repository,
    entryPoints,
    outdir: "unused",
    bundle: true,
    write: false,
    metafile: true,
    packages: "external",
    platform: "node",
    format: "esm",
  });
  const loaded = new Set(entryPoints);
  for (const file of loaded)
    for (const { path, kind } of metafile.inputs[file]?.imports ?? [])
      if (kind === "import-statement") loaded.add(path);
  expect(loaded).toContain("runner/tools/control/client.ts");
  const heavy =
    /^runner\/(kernel|routing|workspace|manager|realm|tools\/queries|fidl|manifest\/(?!options))|inversify|json5|ajv/;
  expect([...loaded].filter((file) => heavy.test(file))).toEqual([]);
});
