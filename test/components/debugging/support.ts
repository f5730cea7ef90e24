import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  bind,
  closed,
  type Job,
  nextEvent,
  type Process,
  type ProxyOf,
  ReturnCode,
  Status,
  type ThreadEntry,
} from "realm-runner";
import {
  AgentIterator,
  AttachedProcessIterator,
  DebugAgent,
  type Filter,
  FilterType,
  Launcher,
  ProcessInfoIterator,
} from "realm-runner/fidl/fuchsia.debugger";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { ProcessLimbo } from "realm-runner/fidl/fuchsia.exception";
import { RootJob } from "realm-runner/fidl/fuchsia.kernel";
import { RealmQuery } from "realm-runner/fidl/fuchsia.sys2";
import { type LaunchOptions, launch, type TestRealm } from "realm-runner/testing";
import { expect, onTestFinished } from "vitest";
import { child, type Files, program, projectOf, servesEcho } from "../../support/realm.ts";

export const RUNNERS = ["node", "node_worker"] as const;

/** Echoes, unless it is told to throw or to exit. */
export const OBEDIENT = `ctx.serve(Echo, { echoString({ value }) {
  if (value === "throw") throw new Error("told to");
  if (value === "exit") ctx.exit(0);
  return { response: value };
} });`;

export const THROWING = `throw new Error("on purpose");`;

export const CRASHED = { code: ReturnCode.EXCEPTION_KILL, cause: "crashed" };

export const failure = (error: number) => expect.objectContaining({ error });

export interface Setting extends LaunchOptions {
  runner?: string;
  /** More files, which win over those that are made. */
  files?: Files;
}

/** A realm with the debug shard, and a lazy child for each program, which may serve Echo. Crashes are expected. */
export async function debugRealm(
  programs: Record<string, string>,
  { runner = "node", files, ...options }: Setting = {},
) {
  const own = Object.entries(programs).flatMap(([name, body]) => [
    [`${name}.cml`, { program: { runner, binary: `${name}.ts` }, ...servesEcho }],
    [`${name}.ts`, body.includes("export default") ? body : program(body)],
  ]);
  const system = ["fuchsia.kernel.RootJob", "fuchsia.sys2.RealmQuery"];
  const folder = projectOf({
    "root.cml": {
      include: ["realm-runner/debug.shard.cml"],
      children: [...Object.keys(programs), "relay"].map((name) => child(name)),
      offer: [{ protocol: system, from: "parent", to: "#relay" }],
    },
    "relay.cml": {
      program: { runner: "node", binary: "relay.ts", debuggable: "false" },
      use: [{ protocol: system }],
      capabilities: [{ protocol: system }],
      expose: [{ protocol: system, from: "self" }],
    },
    "relay.ts": program(
      "for (const each of [RootJob, RealmQuery]) ctx.accept(each, (server) => ctx.connectEnd(each, server));",
      'import { RootJob } from "realm-runner/fidl/fuchsia.kernel"; import { RealmQuery } from "realm-runner/fidl/fuchsia.sys2";',
    ),
    ...Object.fromEntries(own),
    ...files,
  });
  const realm = await launch(join(folder, "root.cml"), { leaks: "ignore", ...options });
  for (const name of Object.keys(programs)) realm.expectCrash(name);
  onTestFinished(() => realm.destroy());
  return Object.assign(realm, { folder });
}

export async function activeLimbo(realm: TestRealm) {
  const limbo = realm.connect(ProcessLimbo);
  await limbo.setActive({ active: true });
  return limbo;
}

/** Starts each, and waits until nothing more can happen. */
export async function run(realm: TestRealm, ...monikers: string[]) {
  for (const moniker of monikers) await realm.start(moniker);
  await realm.idle();
}

export async function held(limbo: ProxyOf<ProcessLimbo>) {
  const { exceptionList } = await limbo.listProcessesWaitingOnException();
  return exceptionList.map(({ info, processName }) => ({ name: processName, ...info }));
}

export const namesIn = async (limbo: ProxyOf<ProcessLimbo>) => (await held(limbo)).map(({ name }) => name);

export async function koidIn(limbo: ProxyOf<ProcessLimbo>) {
  const [first] = await held(limbo);
  return { processKoid: first?.processKoid ?? 0n };
}

/** What a promise has come to by the time that nothing more can happen. */
export async function stateOf(realm: TestRealm, promise: Promise<unknown>) {
  let state: unknown = "pending";
  promise.then(
    (value) => {
      state = value;
    },
    (error) => {
      state = error;
    },
  );
  await realm.idle();
  return state;
}

export async function jobOf(realm: TestRealm, moniker: string) {
  const { job: root } = await realm.connect(RootJob, "relay").get();
  const { instance } = await realm.connect(RealmQuery, "relay").getInstance({ moniker });
  return root.getJob(instance.jobKoid ?? 0n);
}

export async function processOf(realm: TestRealm, moniker: string) {
  const job = await jobOf(realm, moniker);
  const process = job.getProcess(job.processKoids()[0] ?? 0n);
  return { process, thread: process.getThread(process.threadKoids()[0] ?? 0n) };
}

const idle = () => new Promise(() => {});

/** From outside, since a program on a worker can start no kernel threads itself. */
export function addThread(process: Process, name: string, entry: ThreadEntry = idle) {
  const thread = process.createThread(name);
  thread.start(entry);
  return thread;
}

export function addProcess(job: Job, name: string, entry: ThreadEntry = idle) {
  const process = job.createProcess(name);
  process.start(process.createThread("main"), entry);
  return process;
}

export const tellToThrow = (realm: TestRealm, moniker = "app") =>
  void realm
    .connect(Echo, moniker)
    .echoString({ value: "throw" })
    .catch(() => {});

export const byMoniker = (pattern: string, options: Filter["options"] = {}): Filter => ({
  pattern,
  type: FilterType.MONIKER,
  options,
});

export async function launchAgent(realm: TestRealm, ...monikers: string[]) {
  const { proxy: agent, server } = realm.endpoints(DebugAgent);
  await realm.connect(Launcher).launch({ agent: server });
  for (const moniker of monikers) await agent.attachTo(byMoniker(moniker));
  return agent;
}

export async function agentsOf(realm: TestRealm) {
  const { proxy, server } = realm.endpoints(AgentIterator);
  realm.connect(Launcher).getAgents({ iterator: server });
  const batches = [];
  do batches.push((await proxy.getNext()).agents);
  while (batches.at(-1)?.length);
  expect((await closed(proxy)).status).toBe(Status.OK);
  return batches;
}

/** To the first agent. */
export const anotherConnection = async (realm: TestRealm) =>
  bind(DebugAgent, (await agentsOf(realm))[0]?.[0]?.clientEnd as never);

export const fatal = (agent: ProxyOf<DebugAgent>) => nextEvent(agent, "onFatalException");

export async function connectDebugger(realm: TestRealm, agent: ProxyOf<DebugAgent>) {
  const [ours, socket] = realm.zx.createSocket();
  await agent.connect({ socket });
  return ours;
}

export async function attachedTo(realm: TestRealm, agent: ProxyOf<DebugAgent>) {
  const { proxy, server } = realm.endpoints(AttachedProcessIterator);
  agent.getAttachedProcesses({ iterator: server });
  return (await proxy.getNext()).processNames.sort();
}

export async function processInfo(realm: TestRealm, agent: ProxyOf<DebugAgent>, options = {}) {
  const { proxy, server } = realm.endpoints(ProcessInfoIterator);
  await agent.getProcessInfo({ options, iterator: server });
  return proxy;
}

export async function backtraceOf(realm: TestRealm, agent: ProxyOf<DebugAgent>) {
  const iterator = await processInfo(realm, agent, { interest: { backtrace: true } });
  return (await iterator.getNext()).info[0]?.details.backtrace ?? "";
}

/** The text at each frame of a backtrace, as far as the end of its line. */
export function codeAt(backtrace: string) {
  const modules = [...backtrace.matchAll(/module:\w+:([^:]*):elf.*\n\s*\{\{\{mmap:(\w+):(\w+)/g)];
  return [...backtrace.matchAll(/bt:\d+:(\w+):(pc|ra)/g)].map(([, address, kind]) => {
    const at = Number(address) - (kind === "ra" ? 1 : 0);
    const [, path = "", base] =
      modules.find(([, , start, size]) => at >= Number(start) && at < Number(start) + Number(size)) ?? [];
    return readFileSync(decodeURIComponent(path), "utf8")
      .slice(at - Number(base))
      .split("\n")[0];
  });
}
