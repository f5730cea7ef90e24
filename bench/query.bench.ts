// Queries on a running realm, each as a whole process, against Node doing nothing.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { race, report } from "./support.ts";

const CLIENTS = 300;
const ECHO = "fuchsia.examples.Echo";

const folder = mkdtempSync(join(tmpdir(), "realm-bench-"));
const script = resolve("dist/realm.js");
// Loading extra certificates slows every start of Node alike, which would flatter the ratios.
const { NODE_EXTRA_CA_CERTS: _, ...inherited } = process.env;
const env = { ...inherited, REALM_RUNTIME_DIR: folder };

function node(...args: string[]): void {
  execFileSync(process.execPath, args, { cwd: folder, env, stdio: "ignore" });
}

const clients = Array.from({ length: CLIENTS }, (_, index) => `client_${index}`);
writeFileSync(
  join(folder, "root.cml"),
  JSON.stringify({
    children: [
      { name: "server", url: "builtin:echo_server" },
      ...clients.map((name) => ({ name, url: "builtin:echo_client", startup: "eager" })),
    ],
    offer: [{ protocol: ECHO, from: "#server", to: clients.map((name) => `#${name}`) }],
  }),
);

node(script, "run", "root.cml", "--detach");
try {
  const call = ["call", "server", `${ECHO}.EchoString`, '{"value":"hi"}'];
  for (const args of [["ps"], ["list"], ["show", "server"], ["route", "client_7"], ["doctor"], ["log"], call]) {
    const { ours, peer } = await race({ ours: () => node(script, ...args), peer: () => node("-e", "0") }, 15);
    const figures = `${ours.toFixed(0)} ms against ${peer.toFixed(0)} ms`;
    report(`${args[0]} on ${CLIENTS + 2} components / node -e 0`, ours / peer, { atMost: 3 }, figures);
  }
} finally {
  node(script, "destroy", ".");
  rmSync(folder, { recursive: true });
}
