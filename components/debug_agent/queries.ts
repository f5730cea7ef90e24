// The iterators through which an agent describes what it is attached to.
import { fail, type Handlers, type ServerEnd, Status, serve, type Zx, ZxError } from "realm-runner";
import {
  AttachedProcessIterator,
  MinidumpError,
  MinidumpIterator,
  ProcessInfoError,
  ProcessInfoIterator,
} from "realm-runner/fidl/fuchsia.debugger";
import type { AttachedProcess } from "./attached-process.ts";
import { backtraceOf } from "./backtrace.ts";
import { getNextOf, type IteratorEnd } from "./iterator.ts";
import { minidumpOf, type Snapshot } from "./minidump.ts";
import { ignoreGone, unlessGone } from "./tasks.ts";

const NAMES_IN_BATCH = 1024;

type InfoReply = Awaited<ReturnType<Handlers<ProcessInfoIterator>["getNext"]>>;
type DumpReply = Awaited<ReturnType<Handlers<MinidumpIterator>["getNext"]>>;

export function serveNames(iterator: ServerEnd<AttachedProcessIterator>, attached: () => AttachedProcess[]): void {
  let names: string[] | undefined;
  serve(AttachedProcessIterator, iterator, {
    getNext() {
      names ??= attached().map(({ process }) => process.name);
      return { processNames: names.splice(0, NAMES_IN_BATCH) };
    },
  });
}

export function serveProcessInfo(
  iterator: ServerEnd<ProcessInfoIterator>,
  processes: readonly AttachedProcess[],
  withBacktrace: boolean,
): void {
  const ending: IteratorEnd<InfoReply> =
    processes.length > 0
      ? { reply: () => ({ info: [] }), epitaph: Status.OK }
      : { reply: () => fail(ProcessInfoError.NO_PROCESSES), epitaph: Status.BAD_STATE };
  serve(ProcessInfoIterator, iterator, (connection) => ({
    getNext: getNextOf(connection, threadsOf(processes, withBacktrace), ending),
  }));
}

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
  const ending: IteratorEnd<DumpReply> =
    processes.length > 0
      ? { reply: () => ({ minidump: zx.createVmo(0) }), epitaph: Status.OK }
      : { reply: () => fail(MinidumpError.NO_PROCESSES), epitaph: Status.BAD_STATE };
  serve(MinidumpIterator, iterator, (connection) => ({
    getNext: getNextOf(connection, dumpsOf(zx, processes), ending),
  }));
}

async function* dumpsOf(zx: Zx, processes: readonly AttachedProcess[]): AsyncGenerator<DumpReply, void> {
  for (const attached of processes) yield await dumpOf(zx, attached);
}

async function dumpOf(zx: Zx, attached: AttachedProcess): Promise<DumpReply> {
  if (!attached.isAlive) return fail(MinidumpError.INTERNAL_ERROR);
  try {
    const bytes = minidumpOf(await snapshotOf(zx, attached));
    const minidump = zx.createVmo(bytes.length);
    minidump.write(0, bytes);
    return { minidump };
  } catch (error) {
    if (error instanceof ZxError) return fail(MinidumpError.INTERNAL_ERROR);
    throw error;
  }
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
