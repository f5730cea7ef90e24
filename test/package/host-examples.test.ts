// The examples of the docs that set up a shell or an editor, each run by that program.
import { execFile } from "node:child_process";
import { chmodSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { realmScript } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { needsTool } from "../support/host-tools.ts";
import { example } from "./pages.ts";

/** What a program prints in a new home folder with these files, and with `realm` on its PATH. */
async function outputOf(program: string, args: string[], files: Record<string, string> = {}) {
  const home = folderWith({ "bin/realm": `#!/bin/sh\nexec "${process.execPath}" "${realmScript}" "$@"\n`, ...files });
  chmodSync(join(home, "bin/realm"), 0o755);
  const env = { HOME: home, PATH: join(home, "bin") + delimiter + process.env.PATH };
  return (await promisify(execFile)(program, args, { cwd: home, env, timeout: 50_000 })).stdout;
}

const [sourced = "", piped = ""] = example("commands", "realm completion").split("\n");

test.for([
  ["bash", `${sourced}\nCOMP_LINE="realm ca" COMP_POINT=8; _realm; echo "\${COMPREPLY[@]}"`],
  [
    "zsh",
    // The real `compadd` works only at a terminal.
    `autoload compinit; compinit -D -u; ${sourced.replace("bash", "zsh")}
    compadd() { echo \${@:2} }; words=(realm ca); CURRENT=2; $_comps[realm]`,
  ],
  ["fish", `${piped}\necho (complete --do-complete "realm ca")`],
] as const)("%s completes commands through the printed script", async ([shell, script], context) => {
  const words = (await outputOf(needsTool(shell, context), ["-c", script])).trim().split(" ");
  expect(words.toSorted()).toEqual(["call", "capability"]);
});

test("Neovim marks a mistake in a manifest, with the settings for its version", async (context) => {
  const init = `if vim.fn.has("nvim-0.11") == 1 then ${example("editors", "vim.lsp.config")}
    else ${example("editors", "vim.lsp.start_client")} end`;
  const report = `lua vim.wait(30000, function() return #vim.diagnostic.get(0) > 0 end)
    io.stdout:write(vim.diagnostic.get(0)[1].code)`.replace("\n", "");
  const args = ["--headless", "-u", "init.lua", "a.cml", "-c", report, "-c", "quitall!"];
  const files = { "init.lua": init, "a.cml": "{ uze: [] }" };
  expect(await outputOf(needsTool("nvim", context), args, files)).toBe("unknown-key");
});
