import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { program, projectOf } from "../support/realm.ts";

test.each(["node", "node_worker"])(
  "on %s, what a package prints as it loads goes to its importer's log, and not into --json",
  async (runner) => {
    const cwd = projectOf({
      "root.cml": { program: { runner, binary: "a.ts" } },
      "a.ts": program('require("required"); console.log("started");', 'import "common"; import "awaiting";'),
      "node_modules/common/index.js": 'process.stdout.write("common\\n");',
      "node_modules/required/index.js": 'console.warn("required");',
      "node_modules/awaiting/package.json": { type: "module", main: "index.js" },
      "node_modules/awaiting/index.js": 'await new Promise((wake) => setTimeout(wake, 1)); console.log("awaiting");',
    });
    const [json, text] = await Promise.all(
      [["--json"], []].map((flags) => realm(["run", "root.cml", ...flags], { cwd })),
    );
    const messages = JSON.parse(json.stdout).logs.map(({ message }) => message);
    expect(messages).toEqual(["common", "awaiting", "required", "started"]);
    expect(text.stdout.match(/\[\.\].*/g)).toEqual(messages.map((message) => expect.stringContaining(message)));
  },
);
