// The iterators through which an agent describes what it is attached to.
import { fail, type Handlers, type ServerEnd, Status, serve, type Zx } from "realm-runner";
import {
  AttachedProcessIterator,
  MinidumpError,
  MinidumpIterator,
  ProcessInfoError,
  ProcessInfoIterator,
} from "realm-runner/fidl/fuchsia.debugger";
import type { AttachedProcess } from "./attached-process.ts";
import { backtraceOf } from "./backtrace.ts";
import { endAfterReply } from "./iterator.ts";
import { minidumpOf, type Snapshot } from "./minidump.ts";
import { ignoreGone, unlessGone } from "./tasks.ts";

const NAMES_IN_BATCH = 1024;

export function serveNames(iterator: ServerEnd<AttachedProcessIterator>, attached: () => AttachedProcess[]): void {
  let names: string[] | undefined;
  serve(AttachedProcessIterator, iterator, {
    getNext() {
      names ??= attached().map(({ name }) => name);
      return { processNames: names.splice(0, NAMES_IN_BATCH) };
    },
  });
}

export function serveProcessInfo(
  iterator: ServerEnd<ProcessInfoIterator>,
  processes: readonly AttachedProcess[],
  withBacktrace: boolean,
): void {
  const replies = threadsOf(processes, withBacktrace);
  serve(ProcessInfoIterator, iterator, (connection) => ({
    async getNext() {
      const { done, value } = await replies.next();
      if (!done) return value;
      endAfterReply(connection, processes.length > 0 ? Status.OK : Status.BAD_STATE);
      return processes.length > 0 ? { info: [] } : fail(ProcessInfoError.NO_PROCESSES);
    },
  }));
}

type InfoReply = Awaited<ReturnType<Handlers<ProcessInfoIterator>["getNext"]>>;

async function* threadsOf(
  processes: readonly AttachedProcess[],
  withBacktrace: boolean,
): AsyncGenerator<InfoReply, void> {
  for (const attached of processes) {
    const koids = attached.isAlive ? attached.process.threadKoids() : undefined;
    if (!koids) yield fail(ProcessInfoError.PROCESS_GONE);
    for (const koid of koids ?? []) yield await threadInfo(attached, koid, withBacktrace);
  }
}

async function threadInfo(attached: AttachedProcess, koid: bigint, withBacktrace: boolean): Promise<InfoReply> {
  // A handle of its own, since the agent may detach meanwhile.
  using process = attached.isAlive ? attached.process.duplicate() : undefined;
  using thread = unlessGone(() => process?.getThread(koid));
  const backtrace =
    process && thread && withBacktrace ? await backtraceOf(process, thread).catch(ignoreGone) : undefined;
  if (!thread || (withBacktrace && !backtrace)) return fail(ProcessInfoError.THREAD_GONE);
  const details = backtrace ? { backtrace } : {};
  return { info: [{ process: attached.koid, moniker: attached.component.moniker, thread: koid, details }] };
}

export function serveMinidumps(
  zx: Zx,
  iterator: ServerEnd<MinidumpIterator>,
  processes: readonly AttachedProcess[],
): void {
  const snapshots = snapshotsOf(zx, processes);
  serve(MinidumpIterator, iterator, (connection) => ({
    async getNext() {
      const { done, value: snapshot } = await snapshots.next();
      if (done) {
        endAfterReply(connection, processes.length > 0 ? Status.OK : Status.BAD_STATE);
        return processes.length > 0 ? { minidump: zx.createVmo(0) } : fail(MinidumpError.NO_PROCESSES);
      }
      if (!snapshot) return fail(MinidumpError.INTERNAL_ERROR);
      const bytes = minidumpOf(snapshot);
      const minidump = zx.createVmo(bytes.length);
      minidump.write(0, bytes);
      return { minidump };
    },
  }));
}

async function* snapshotsOf(zx: Zx, processes: readonly AttachedProcess[]): AsyncGenerator<Snapshot | undefined, void> {
  for (const attached of processes)
    yield attached.isAlive ? await snapshotOf(zx, attached).catch(ignoreGone) : undefined;
}

async function snapshotOf(zx: Zx, attached: AttachedProcess): Promise<Snapshot> {
  using process = attached.process.duplicate();
  using _ = process.suspend();
  const [fault] = attached.exceptions;
  using faulted = fault?.getThread();
  const exception = fault && faulted && { thread: faulted.koid, type: fault.report().type };
  const threads = process.threadKoids().map(async (koid) => {
    using thread = process.getThread(koid);
    return { koid, frames: (await thread.readStack()).frames };
  });
  const time = Number(zx.utc() / 1_000_000_000n);
  return { koid: attached.koid, time, exception, threads: await Promise.all(threads), modules: process.modules() };
}
