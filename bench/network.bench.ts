// Frames from one Session, through the core and the driver, to another, beside the same frames over loopback UDP.
// Both send a burst, a call for each frame, and wait for all of it to arrive, so that neither loses any.
import { fork } from "node:child_process";
import { createSocket, type Socket } from "node:dgram";
import { fileURLToPath } from "node:url";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { type Contest, runApart } from "./apart.ts";
import { examples, project, testing } from "./built.ts";
import { type Round, report } from "./support.ts";

/** As many frames of 1,500 bytes as a UDP socket's default buffer holds with room to spare. */
const BURST = 64;
const ROUND = 500 * BURST;
const DRIVER = "fuchsia.hardware.network.driver.NetworkDeviceImpl";
const DEVICE = "fuchsia.hardware.network.Device";
const CAPTURE = "realmrunner.network.Capture";
const ECHO = "fuchsia.examples.Echo";

/** The client moves a round of frames whenever it is called, so that no round pays for a start. */
async function ours(size: number): Promise<Round> {
  const root = project({
    "root.cml": {
      children: [
        { name: "driver", url: "builtin:network_driver" },
        { name: "device", url: "builtin:network_device" },
        { name: "client", url: "#meta/client.cm" },
      ],
      capabilities: [{ config: CAPTURE, type: "bool", value: false }],
      offer: [
        { config: CAPTURE, from: "self", to: "#driver" },
        { protocol: DRIVER, from: "#driver", to: "#device" },
        { protocol: DEVICE, from: "#device", to: "#client" },
      ],
    },
    "client.cml": {
      program: { runner: "node", binary: "client.ts" },
      use: [{ protocol: DEVICE }],
      capabilities: [{ protocol: ECHO }],
      expose: [{ protocol: ECHO, from: "self" }],
    },
    "client.ts": `import { Echo } from "realm-runner/fidl/fuchsia.examples";
      import { Device } from "realm-runner/fidl/fuchsia.hardware.network";
      import { macAddressOf, openSession } from "realm-runner/network";
      export default async (ctx) => {
        const device = ctx.connect(Device);
        const from = await openSession(ctx.zx, device, { port: 0 });
        const to = await openSession(ctx.zx, device, { port: 1 });
        const frame = new Uint8Array(${size}).fill(7);
        frame.set(await macAddressOf(ctx.zx, to.port));
        ctx.serve(Echo, { async echoString({ value }) {
          let [sent, received] = [0, 0];
          const burst = () => { for (const end = sent + ${BURST}; sent < end; sent++) void from.send(frame); };
          burst();
          for await (const { bytes } of to) {
            if (bytes.length !== ${size} || bytes[${size - 1}] !== 7) throw new Error("wrong frame");
            if (++received === ${ROUND}) return { response: value };
            if (received === sent) burst();
          }
          throw new Error("the session closed");
        } });
      };`,
  });
  const [{ launch }, { Echo }] = await Promise.all([testing(), examples()]);
  const client = (await launch(root, { time: "real" })).connect(Echo, "client");
  return () => client.echoString({ value: "go" });
}

async function udp(size: number): Promise<Round> {
  const bound = (): Promise<Socket> =>
    new Promise((resolve) => {
      const socket = createSocket("udp4").bind(0, "127.0.0.1", () => resolve(socket));
    });
  const [from, to] = await Promise.all([bound(), bound()]);
  await new Promise<void>((resolve) => from.connect(to.address().port, "127.0.0.1", resolve));
  const frame = new Uint8Array(size).fill(7);
  return () =>
    new Promise<void>((resolve) => {
      let [sent, received] = [0, 0];
      const burst = (): void => {
        for (const end = sent + BURST; sent < end; sent++) from.send(frame);
      };
      to.removeAllListeners("message").on("message", (bytes) => {
        if (bytes.length !== size || bytes[size - 1] !== 7) throw new Error("wrong frame");
        if (++received === ROUND) resolve();
        else if (received === sent) burst();
      });
      burst();
    });
}

function contest(size: number): Contest {
  const rate = (milliseconds: number): string => `${Math.round(ROUND / milliseconds)}k`;
  return {
    contenders: { ours: () => ours(size), peer: () => udp(size) },
    rounds: 11,
    judge: ({ ours, peer }) =>
      report(
        `frames of ${size} bytes / loopback UDP`,
        peer / ours,
        { atLeast: 2 },
        `${rate(ours)} and ${rate(peer)} frames/s`,
      ),
  };
}

async function memory(): Promise<void> {
  setFlagsFromString("--expose-gc");
  const collect: () => void = runInNewContext("gc");
  const round = await ours(1500);
  async function megabytesAfter(frames: number): Promise<number> {
    for (let moved = 0; moved < frames; moved += ROUND) await round();
    // The second waits for the first's buffers to be freed.
    collect();
    collect();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return (heapUsed + arrayBuffers) / 1e6;
  }
  const before = await megabytesAfter(100_000);
  const after = await megabytesAfter(1_000_000);
  const detail = `${after.toFixed(1)} and ${before.toFixed(1)} MB of heap and buffers`;
  report("memory after a million more frames / before", after / before, { atMost: 1.05 }, detail);
}

const script = fileURLToPath(import.meta.url);
if (process.argv[2] === "memory") {
  await memory();
  process.exit();
}
await runApart(script, { small: contest(64), large: contest(1500) });
if (process.argv.length === 2) fork(script, ["memory"]);
