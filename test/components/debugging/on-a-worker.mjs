// Runs a realm off the main thread, as vitest's `threads` pool does, and asks an agent about its child `app`.
import { parentPort, workerData } from "node:worker_threads";
import {
  DebugAgent,
  FilterType,
  Launcher,
  MinidumpIterator,
  ProcessInfoIterator,
} from "realm-runner/fidl/fuchsia.debugger";
import { launch } from "realm-runner/testing";

const realm = await launch(workerData, { leaks: "ignore" });
const { proxy: agent, server } = realm.endpoints(DebugAgent);
await realm.connect(Launcher).launch({ agent: server });
await agent.attachTo({ pattern: "app", type: FilterType.MONIKER, options: {} });
await realm.start("app");
await realm.idle();

const [threads, dumps] = [realm.endpoints(ProcessInfoIterator), realm.endpoints(MinidumpIterator)];
await agent.getProcessInfo({ options: { interest: { backtrace: true } }, iterator: threads.server });
const { backtrace } = (await threads.proxy.getNext()).info[0].details;
await agent.getMinidumps({ options: {}, iterator: dumps.server });
const minidumpError = await dumps.proxy.getNext().catch(({ error }) => error);
await realm.destroy();
parentPort.postMessage({ backtrace, minidumpError });
