// Sequential echo calls between two components, beside the RPC libraries that do the same job.
import { execFileSync } from "node:child_process";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { createBirpc } from "birpc";
import { createSyncFn } from "synckit";
import { type Contest, runApart } from "./apart.ts";
import { examples, project, testing } from "./built.ts";
import { CREATE_CHILD, FIDL, PAYLOADS, type Payload } from "./payloads.ts";
import { type Round, report } from "./support.ts";

type EchoString = (request: { value: string }) => { response: string } | Promise<{ response: string }>;

const VALUE = "x".repeat(32);
const protocol = "fuchsia.examples.Echo";
const peerFile = (name: string): string => fileURLToPath(new URL(`peers/${name}.mjs`, import.meta.url));

/** The client makes a round of calls whenever it is itself called, so that no round pays for a start. */
async function ours(calls: number, runner: string, connect: "connect" | "connectSync"): Promise<Round> {
  const root = project({
    "root.cml": {
      children: [
        { name: "server", url: "builtin:echo_server" },
        { name: "client", url: "#meta/client.cm" },
      ],
      offer: [{ protocol, from: "#server", to: "#client" }],
    },
    "client.cml": { ...serving("client.ts", protocol, runner), use: [{ protocol }] },
    "client.ts": `import { Echo } from "realm-runner/fidl/fuchsia.examples";
      export default (ctx) => {
        const echo = ctx.${connect}(Echo);
        ctx.serve(Echo, { async echoString({ value }) {
          for (let call = 0; call < ${calls}; call++) {
            if ((${connect === "connect" ? "await " : ""}echo.echoString({ value })).response !== value) throw new Error("wrong answer");
          }
          return { response: value };
        } });
      };`,
  });
  return roundOf(root);
}

function calling(calls: number, echoString: EchoString): Round {
  return async () => {
    for (let call = 0; call < calls; call++) {
      const reply = echoString({ value: VALUE });
      if ((reply instanceof Promise ? await reply : reply).response !== VALUE) throw new Error("wrong answer");
    }
  };
}

/** Each call takes the payload to the server and back. */
async function oursWith({ type, value }: Payload, calls: number): Promise<Round> {
  const mirror = "bench.Mirror";
  const root = project({
    "bench.fidl": `${FIDL.replace(";", "; using fuchsia.component; using fuchsia.component.decl as decl;")}
      type CreateChild = resource struct { collection decl.CollectionRef; decl decl.Child; args fuchsia.component.CreateChildArgs; };
      @discoverable closed protocol Mirror { strict Reflect(${type}) -> (${type}); };`,
    "root.cml": {
      children: ["server", "client"].map((name) => ({ name, url: `#meta/${name}.cm` })),
      offer: [{ protocol: mirror, from: "#server", to: "#client" }],
    },
    "server.cml": serving("server.ts", mirror),
    "client.cml": { ...serving("client.ts", protocol), use: [{ protocol: mirror }] },
    "server.ts": `import { Mirror } from "./bench.ts";
      export default (ctx) => void ctx.serve(Mirror, { reflect: (payload) => payload });`,
    "client.ts": `import { deepStrictEqual } from "node:assert";
      import { Echo } from "realm-runner/fidl/fuchsia.examples";
      import { Mirror } from "./bench.ts";
      export default (ctx) => {
        const [mirror, payload] = [ctx.connect(Mirror), ${JSON.stringify(value)}];
        ctx.serve(Echo, { async echoString({ value }) {
          for (let call = 1; call < ${calls}; call++) await mirror.reflect(payload);
          deepStrictEqual(await mirror.reflect(payload), payload);
          return { response: value };
        } });
      };`,
  });
  execFileSync(process.execPath, [resolve("dist/realm.js"), "fidl", "gen", "bench.fidl", "-o", "."], {
    cwd: dirname(root),
  });
  return roundOf(root);
}

function serving(binary: string, protocol: string, runner = "node"): object {
  return { program: { runner, binary }, capabilities: [{ protocol }], expose: [{ protocol, from: "self" }] };
}

async function roundOf(root: string): Promise<Round> {
  const [{ launch }, { Echo }] = await Promise.all([testing(), examples()]);
  const client = (await launch(root, { time: "real" })).connect(Echo, "client");
  return () => client.echoString({ value: VALUE });
}

function birpcDirect<Functions extends object>(functions: Functions) {
  const listeners: ((data: string) => void)[] = [];
  const end = (side: number) => ({
    post: (data: string) => listeners[1 - side]?.(data),
    on: (listener: (data: string) => void) => void listeners.splice(side, 0, listener),
    serialize: JSON.stringify,
    deserialize: JSON.parse,
  });
  createBirpc(functions, end(0));
  return createBirpc<Functions>({}, end(1));
}

function birpcOverWorker(): EchoString {
  const worker = new Worker(peerFile("birpc-worker"), { execArgv: [] });
  const channel = {
    post: (data: unknown) => worker.postMessage(data),
    on: (listener: (data: unknown) => void) => void worker.on("message", listener),
  };
  return createBirpc<{ echoString: EchoString }>({}, channel).echoString;
}

function contest(
  work: string,
  calls: number,
  atLeast: number,
  us: [runner: string, connect: "connect" | "connectSync"],
  peer: () => EchoString,
): Contest {
  return {
    contenders: { ours: () => ours(calls, ...us), peer: () => calling(calls, peer()) },
    rounds: 61,
    onOneCore: us[0] === "node",
    judge: judge(work, calls, atLeast),
  };
}

function contestWith(payload: Payload): Contest {
  const calls = Math.round(10_000 / Math.sqrt(payload.weight));
  const peer = (): Round => {
    const { reflect } = birpcDirect({ reflect: (value: object) => value });
    return async () => {
      for (let call = 0; call < calls; call++) await reflect(payload.value);
    };
  };
  return {
    contenders: { ours: () => oursWith(payload, calls), peer },
    rounds: 15,
    onOneCore: true,
    judge: judge(`calls with ${payload.work} / birpc, direct JSON`, calls, 1.5),
  };
}

function judge(work: string, calls: number, atLeast: number): Contest["judge"] {
  const rate = (milliseconds: number): string => `${Math.round(calls / milliseconds)}k`;
  return ({ ours, peer }) => report(work, peer / ours, { atLeast }, `${rate(ours)} and ${rate(peer)} calls/s`);
}

const payloads: Payload[] = [
  // JSON has no bytes.
  ...PAYLOADS.filter(({ type }) => type !== "Bytes"),
  { work: "CreateChild's request", type: "CreateChild", value: CREATE_CHILD, weight: 6 },
];

await runApart(fileURLToPath(import.meta.url), {
  node: contest(
    "calls between node components / birpc, direct JSON",
    10_000,
    1.5,
    ["node", "connect"],
    () => birpcDirect({ echoString: ({ value }: { value: string }) => ({ response: value }) }).echoString,
  ),
  ...Object.fromEntries(payloads.map((payload) => [payload.work, contestWith(payload)])),
  worker: contest("calls across a worker / birpc over a worker", 2_000, 1, ["node_worker", "connect"], birpcOverWorker),
  blocking: contest("blocking calls / synckit", 2_000, 0.9, ["node_worker", "connectSync"], () =>
    createSyncFn(peerFile("synckit-worker"), { execArgv: [] }),
  ),
});
