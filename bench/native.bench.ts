// What a native program pays for a system call, and what a realm pays for having one.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { dirname, join } from "node:path";
import type { Duplex } from "node:stream";
import { fileURLToPath } from "node:url";
import { type Contest, runApart } from "./apart.ts";
import { project, testing } from "./built.ts";
import { report } from "./support.ts";

const CALLS = 20_000;
const FREESTANDING = "-O1 -shared -fPIC -ffreestanding -nostdlib -fno-stack-protector -Wl,-e,_start".split(" ");
const protocol = "fuchsia.examples.Echo";

function compiled(source: string, flags: readonly string[]): string {
  const output = join(dirname(project({})), "program");
  execFileSync("cc", [...flags, source, "-o", output]);
  return output;
}

/** The echo realm, with a native client. */
function realmOf(source: string, args: readonly string[] = []): string {
  return project({
    "root.cml": {
      children: [
        { name: "server", url: "builtin:echo_server" },
        { name: "client", url: "#meta/client.cm", startup: "eager" },
      ],
      offer: [{ protocol, from: "#server", to: "#client" }],
    },
    "client.cml": {
      program: { runner: "elf", binary: "bin/client", ...(args.length > 0 && { args }) },
      use: [{ protocol }],
    },
    "realm.config.json5": { programs: { "bin/client": { elf: compiled(source, FREESTANDING) } } },
  });
}

/** Each round gives the microseconds that one call took. */
const calls = (kind: string) => async () => {
  const [root, { launch }] = [realmOf("bench/native/calls.c", [kind, `${CALLS}`]), await testing()];
  return async () => {
    await using realm = await launch(root, { time: "real" });
    return (await realm.exited("client")).code / 1000;
  };
};

function bareRoundTrips() {
  const program = compiled("bench/native/bare.c", ["-O1"]);
  return async () => {
    const child = spawn(program, [`${CALLS}`], { stdio: ["ignore", "pipe", "inherit", "pipe"] });
    const socket = child.stdio[3] as Duplex;
    socket.on("data", (bytes) => socket.write(bytes));
    return Number((await once(child.stdout as Duplex, "data"))[0]) / 1000;
  };
}

const call: Contest<"wait" | "echo" | "clock" | "bare"> = {
  contenders: { wait: calls("wait"), echo: calls("echo"), clock: calls("clock"), bare: bareRoundTrips },
  rounds: 11,
  judge({ wait, echo, clock, bare }) {
    const beside = (time: number): string => `${time.toPrecision(3)} and ${bare.toPrecision(3)} µs`;
    report("zx_object_wait_one / a bare round trip", wait / bare, { atMost: 1.5 }, beside(wait));
    report(
      "zx_channel_call_etc to a TypeScript server / a bare round trip",
      echo / bare,
      { atMost: 1.5 },
      beside(echo),
    );
    report("zx_clock_get_monotonic / a bare round trip", clock / bare, { atMost: 0.1 }, beside(clock));
  },
};

const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
const running = (root: string) => () =>
  void execFileSync(process.execPath, ["dist/realm.js", "run", root], { env, stdio: "ignore" });

const run: Contest = {
  contenders: { ours: () => running(realmOf("realms/native/echo_client.c")), peer: () => running("builtin:echo") },
  rounds: 31,
  judge: ({ ours, peer }) =>
    report(
      "realm run with a native client / with the TypeScript one",
      ours / peer,
      { atMost: 1.5 },
      `${ours.toFixed(0)} and ${peer.toFixed(0)} ms`,
    ),
};

if (process.platform === "linux" && process.arch === "x64")
  await runApart(fileURLToPath(import.meta.url), { call, run });
else console.log("skipped: native programs run only on x86-64 Linux");
