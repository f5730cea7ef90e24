// Sequential echo calls of 32 bytes between two components, beside the RPC libraries that do the same job.
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { createBirpc } from "birpc";
import { createSyncFn } from "synckit";
import { type Contest, runApart } from "./apart.ts";
import { examples, project, testing } from "./built.ts";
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
    "client.cml": {
      program: { runner, binary: "client.ts" },
      use: [{ protocol }],
      capabilities: [{ protocol }],
      expose: [{ protocol, from: "self" }],
    },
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
  const [{ launch }, { Echo }] = await Promise.all([testing(), examples()]);
  const client = (await launch(root, { time: "real" })).connect(Echo, "client");
  return () => client.echoString({ value: VALUE });
}

function calling(calls: number, echoString: EchoString): Round {
  return async () => {
    for (let call = 0; call < calls; call++) {
      const reply = echoString({ value: VALUE });
      if ((reply instanceof Promise ? await reply : reply).response !== VALUE) throw new Error("wrong answer");
    }
  };
}

function birpcDirect(): EchoString {
  const listeners: ((data: string) => void)[] = [];
  const end = (side: number) => ({
    post: (data: string) => listeners[1 - side]?.(data),
    on: (listener: (data: string) => void) => void listeners.splice(side, 0, listener),
    serialize: JSON.stringify,
    deserialize: JSON.parse,
  });
  createBirpc({ echoString: ({ value }: { value: string }) => ({ response: value }) }, end(0));
  return createBirpc<{ echoString: EchoString }>({}, end(1)).echoString;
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
  const rate = (milliseconds: number): string => `${Math.round(calls / milliseconds)}k`;
  return {
    contenders: { ours: () => ours(calls, ...us), peer: () => calling(calls, peer()) },
    rounds: 61,
    onOneCore: us[0] === "node",
    judge: (times) =>
      report(work, times.peer / times.ours, { atLeast }, `${rate(times.ours)} and ${rate(times.peer)} calls/s`),
  };
}

await runApart(fileURLToPath(import.meta.url), {
  node: contest("calls between node components / birpc, direct JSON", 10_000, 2, ["node", "connect"], birpcDirect),
  worker: contest("calls across a worker / birpc over a worker", 2_000, 1, ["node_worker", "connect"], birpcOverWorker),
  blocking: contest("blocking calls / synckit", 2_000, 0.9, ["node_worker", "connectSync"], () =>
    createSyncFn(peerFile("synckit-worker"), { execArgv: [] }),
  ),
});
