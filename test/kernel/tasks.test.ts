import { expect, test } from "vitest";
import { type EventPair, ReturnCode, Rights, Signals, ThreadState } from "../../runner/kernel/index.ts";
import { boot, forever, prepare, signalsOf, statusOf } from "./support.ts";

test("making a task needs the matching right on a living parent, whose signals follow its children", async () => {
  const job = boot().zx.defaultJob().createJob();
  expect(await signalsOf(job)).toBe(Signals.JOB_NO_JOBS | Signals.JOB_NO_PROCESSES);
  const process = job.createProcess("p");
  expect(await signalsOf(job)).toBe(Signals.JOB_NO_JOBS);
  const child = job.createJob();
  process.kill();
  expect(await signalsOf(job)).toBe(Signals.JOB_NO_PROCESSES);
  expect([job.jobKoids(), job.processKoids(), job.getJob(child.koid).koid]).toEqual([[child.koid], [], child.koid]);

  expect(statusOf(() => job.duplicate(Rights.MANAGE_PROCESS).createJob())).toBe("ACCESS_DENIED");
  expect(statusOf(() => job.duplicate(Rights.MANAGE_JOB).createProcess("p"))).toBe("ACCESS_DENIED");
  expect(statusOf(() => job.createProcess("p").replace(Rights.WRITE).createThread("t"))).toBe("ACCESS_DENIED");
  child.kill();
  expect([statusOf(() => child.createJob()), statusOf(() => child.createProcess("p"))]).toEqual([
    "BAD_STATE",
    "BAD_STATE",
  ]);
});

test("jobs nest 32 deep below the root", () => {
  let job = boot().zx.defaultJob();
  for (let depth = 0; depth < 32; depth++) job = job.createJob();
  expect(statusOf(() => job.createJob())).toBe("OUT_OF_RANGE");
});

test("a process is given one handle, and when it ends its handles close and its threads end", async () => {
  const { zx } = boot();
  const { process, thread, start } = prepare(zx.defaultJob());
  const [mine, theirs] = zx.createEventPair();
  start((_, argument) => (argument as EventPair).signalPeer(0, Signals.SIGNALED), theirs);
  await process.wait(Signals.TERMINATED);
  expect(await signalsOf(mine)).toBe(Signals.SIGNALED | Signals.PEER_CLOSED);
  expect([await signalsOf(thread), thread.state]).toEqual([Signals.TERMINATED, ThreadState.DEAD]);
  expect(process.status()).toMatchObject({ started: true, exited: true, returnCode: 0 });

  const [kept, lost] = zx.createEventPair();
  expect(statusOf(() => start(forever, lost))).toBe("BAD_STATE");
  expect(await signalsOf(kept)).toBe(Signals.PEER_CLOSED);
});

test("killing a job kills all that is under it, suspended or not, but a thread cannot be killed alone", async () => {
  const { zx, idle } = boot();
  const job = zx.defaultJob().createJob();
  const { process, thread, start } = prepare(job.createJob());
  start(forever);
  await idle();
  expect(thread.state).toBe(ThreadState.BLOCKED_SLEEPING);
  process.suspend();
  expect(statusOf(() => thread.kill())).toBe("NOT_SUPPORTED");
  expect(statusOf(() => job.duplicate(Rights.WRITE).kill())).toBe("ACCESS_DENIED");
  job.kill();
  expect([job.status().returnCode, process.status().returnCode]).toEqual([
    ReturnCode.SYSCALL_KILL,
    ReturnCode.SYSCALL_KILL,
  ]);
});

test("a task stays suspended until every token is closed, and so do threads started meanwhile", async () => {
  const { zx, idle } = boot();
  const { process, thread, start } = prepare(zx.defaultJob());
  const ran: string[] = [];
  const tokens = [process.suspend(), process.suspend()];
  expect([await signalsOf(thread), thread.state]).toEqual([0, ThreadState.NEW]);
  start(() => ran.push("first"));
  process.createThread("second").start(() => ran.push("second"));
  tokens[0]?.close();
  await idle();
  expect([ran, await signalsOf(thread), thread.state]).toEqual([[], Signals.THREAD_SUSPENDED, ThreadState.SUSPENDED]);
  tokens[1]?.close();
  await process.wait(Signals.TERMINATED);
  expect(ran).toEqual(["first", "second"]);
  expect([statusOf(() => zx.threadSelf().suspend()), statusOf(() => zx.processSelf().suspend())]).toEqual([
    "NOT_SUPPORTED",
    "NOT_SUPPORTED",
  ]);
});

test("a suspended thread's waits finish only when it is resumed", async () => {
  const { zx, idle } = boot();
  const { thread, start } = prepare(zx.defaultJob());
  let wokeAt: bigint | undefined;
  start(async (own) => {
    await own.sleepUntil(10n);
    wokeAt = own.monotonic();
  });
  await zx.sleepUntil(5n);
  expect(await signalsOf(thread)).toBe(Signals.THREAD_RUNNING);
  const token = thread.suspend();
  await zx.sleepUntil(50n);
  token.close();
  await idle();
  expect(wokeAt).toBe(50n);
});

test("a critical process takes its job with it", async () => {
  const { zx, idle } = boot();
  const [job, other] = [zx.defaultJob().createJob(), zx.defaultJob().createJob()];
  const [clean, killed, always] = [prepare(job), prepare(job.createJob()), prepare(other)];
  expect(statusOf(() => other.setCritical(clean.process))).toBe("INVALID_ARGS");
  for (const { process } of [clean, killed]) job.setCritical(process, { onlyIfNonZero: true });
  other.setCritical(always.process);
  expect(statusOf(() => job.setCritical(clean.process))).toBe("ALREADY_BOUND");
  for (const { start } of [clean, always]) start(() => {});
  await idle();
  expect([job.status().exited, other.status().returnCode]).toEqual([false, ReturnCode.CRITICAL_PROCESS_KILL]);
  killed.process.kill();
  expect(job.status().returnCode).toBe(ReturnCode.CRITICAL_PROCESS_KILL);
});

test("a process that has ended takes no thread, has none left, and keeps its return code", async () => {
  const { zx } = boot();
  const { process, thread, start } = prepare(zx.defaultJob());
  start(forever);
  const second = process.createThread("second");
  second.start((own) => own.caller.sys.processExit(7));
  await process.wait(Signals.TERMINATED);
  expect([await signalsOf(thread), await signalsOf(second)]).toEqual([Signals.TERMINATED, Signals.TERMINATED]);
  expect([process.status().returnCode, statusOf(() => process.createThread("late"))]).toEqual([7, "BAD_STATE"]);
});

test("a job's signals take no notice of its grandchildren", async () => {
  const job = boot().zx.defaultJob().createJob();
  const child = job.createJob();
  child.createProcess("p");
  expect(await signalsOf(job)).toBe(Signals.JOB_NO_PROCESSES);
  child.kill();
  expect(await signalsOf(job)).toBe(Signals.JOB_NO_JOBS | Signals.JOB_NO_PROCESSES);
});

test("suspending needs WRITE, and gives a token that can only be sent and inspected", () => {
  const { process, thread } = prepare(boot().zx.defaultJob());
  for (const task of [process, thread]) {
    expect(statusOf(() => task.duplicate(task.rights & ~Rights.WRITE).suspend())).toBe("ACCESS_DENIED");
    expect(task.suspend()).toMatchObject({ type: 27, rights: 0x8002 });
  }
});
