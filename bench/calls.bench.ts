// Sequential echo calls between two `node` components, beside birpc calling directly with JSON.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createBirpc } from "birpc";
import { race, report } from "./support.ts";

const CALLS = 100_000;
const VALUE = "x".repeat(32);

// The built package, as users run it.
const { launch } = (await import(
  new URL("../dist/testing.js", import.meta.url).href
)) as typeof import("realm-runner/testing");

const folder = mkdtempSync(join(tmpdir(), "realm-bench-"));
const protocol = "fuchsia.examples.Echo";
const files = {
  "root.cml": JSON.stringify({
    children: [
      { name: "server", url: "builtin:echo_server" },
      { name: "client", url: "#meta/client.cm" },
    ],
    offer: [{ protocol, from: "#server", to: "#client" }],
  }),
  "client.cml": JSON.stringify({ program: { runner: "node", binary: "client.ts" }, use: [{ protocol }] }),
  "client.ts": `import { Echo } from "realm-runner/fidl/fuchsia.examples";
    export default async (ctx) => {
      const echo = ctx.connect(Echo);
      for (let call = 0; call < ${CALLS}; call++) if ((await echo.echoString({ value: "${VALUE}" })).response !== "${VALUE}") return 1;
    };`,
};
for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);

async function ours(): Promise<void> {
  await using realm = await launch(join(folder, "root.cml"));
  await realm.start("client");
  if ((await realm.exited("client")).code !== 0) throw new Error("the client got a wrong answer");
}

async function birpc(): Promise<void> {
  const functions = { echoString: ({ value }: { value: string }) => ({ response: value }) };
  const listeners: ((data: string) => void)[] = [];
  const end = (side: number) => ({
    post: (data: string) => listeners[1 - side]?.(data),
    on: (listener: (data: string) => void) => void listeners.splice(side, 0, listener),
    serialize: JSON.stringify,
    deserialize: JSON.parse,
  });
  createBirpc(functions, end(0));
  const echo = createBirpc<typeof functions>({}, end(1));
  for (let call = 0; call < CALLS; call++) {
    if ((await echo.echoString({ value: VALUE })).response !== VALUE) throw new Error("birpc got a wrong answer");
  }
}

const times = await race({ ours, birpc });
rmSync(folder, { recursive: true });
const rate = (milliseconds: number): string => `${Math.round(CALLS / milliseconds)}k calls/s`;
report(
  "echo calls between node components, beside birpc",
  times.birpc / times.ours,
  { atLeast: 2 },
  `${rate(times.ours)} and ${rate(times.birpc)}`,
);
