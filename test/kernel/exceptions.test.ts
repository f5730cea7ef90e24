import { expect, test } from "vitest";
import {
  type Channel,
  type Exception,
  ExceptionState,
  ExceptionStrategy,
  ExceptionType,
  type Handle,
  ReturnCode,
  Rights,
  Signals,
  ThreadState,
  type Zx,
} from "../../runner/kernel/index.ts";
import { boot, forever, prepare, readException, signalsOf, statusOf } from "./support.ts";

const trap = (zx: Zx) => zx.raiseException({ type: ExceptionType.SW_BREAKPOINT });

function next(channel: Channel) {
  const held = readException(channel);
  if (!held) throw new Error("no exception has arrived");
  return held;
}

test("an exception channel needs the debugging rights and a living task, and closes with the task", async () => {
  const { process, thread } = prepare(boot().zx.defaultJob());
  for (const right of [Rights.INSPECT, Rights.DUPLICATE, Rights.TRANSFER, Rights.MANAGE_THREAD, Rights.ENUMERATE]) {
    expect(statusOf(() => process.duplicate(process.rights & ~right).createExceptionChannel())).toBe("ACCESS_DENIED");
  }
  expect(statusOf(() => thread.createExceptionChannel({ debugger: true }))).toBe("INVALID_ARGS");
  const channel = process.createExceptionChannel();
  expect(channel.rights).toBe(0x4006);
  process.kill();
  expect(await signalsOf(channel)).toBe(Signals.PEER_CLOSED);
  expect(statusOf(() => process.createExceptionChannel())).toBe("BAD_STATE");
});

test("a task has one exception channel of each kind at a time, but a job has 32 debuggers", () => {
  const job = boot().zx.defaultJob();
  const first = job.createExceptionChannel();
  expect(statusOf(() => job.createExceptionChannel())).toBe("ALREADY_BOUND");
  first.close();
  expect(statusOf(() => job.createExceptionChannel())).toBe("OK");
  for (let count = 0; count < 32; count++) job.createExceptionChannel({ debugger: true });
  expect(statusOf(() => job.createExceptionChannel({ debugger: true }))).toBe("ALREADY_BOUND");
});

test("a faulting thread is held until its exception is handled, while the other threads run", async () => {
  const { zx, idle } = boot();
  const { process, thread, start } = prepare(zx.defaultJob());
  const handler = process.createExceptionChannel();
  const ran: string[] = [];
  start(async (own) => {
    await trap(own);
    ran.push("resumed");
  });
  process.createThread("other").start((own) => own.sleepUntil(5n).then(() => ran.push("other")));
  await idle();
  const { exception, ...info } = next(handler);
  expect(info).toEqual({ size: 24, pid: process.koid, tid: thread.koid, type: ExceptionType.SW_BREAKPOINT });
  expect([thread.state, ran, exception.rights]).toEqual([ThreadState.BLOCKED_EXCEPTION, ["other"], 0x80c2]);
  expect(statusOf(() => exception.duplicate())).toBe("ACCESS_DENIED");
  exception.state = ExceptionState.HANDLED;
  exception.close();
  await idle();
  expect([ran, process.status().returnCode]).toEqual([["other", "resumed"], 0]);
});

test.each([
  [ExceptionStrategy.SECOND_CHANCE, ["debugger", "thread", "process", "debugger", "job", "root"]],
  [ExceptionStrategy.FIRST_CHANCE, ["debugger", "thread", "process", "job", "root"]],
])("with strategy %i an uncaught error goes to %j and then kills the process", async (strategy, expected) => {
  const { zx, idle } = boot();
  const root = zx.defaultJob();
  const job = root.createJob();
  const { process, thread, start } = prepare(job);
  start(async (own) => {
    await own.sleepUntil(10n);
    throw new Error("boom");
  });
  await zx.sleepUntil(5n);
  const channels = {
    root: root.createExceptionChannel(),
    job: job.createExceptionChannel(),
    jobDebugger: job.createExceptionChannel({ debugger: true }),
    process: process.createExceptionChannel(),
    thread: thread.createExceptionChannel(),
    debugger: process.createExceptionChannel({ debugger: true }),
  };
  await idle();
  const order: string[] = [];
  while (!process.status().exited) {
    const holders = Object.entries(channels).flatMap(([name, channel]) => {
      const held = readException(channel);
      return held ? [{ name, ...held }] : [];
    });
    expect(holders).toHaveLength(1);
    for (const { name, exception } of holders) {
      order.push(name);
      expect(exception.report()).toMatchObject({ type: ExceptionType.GENERAL, summary: "Error: boom" });
      if (name === "debugger") exception.strategy = strategy;
      exception.close();
    }
  }
  expect([order, process.status().returnCode]).toEqual([expected, ReturnCode.EXCEPTION_KILL]);
});

test("closing a channel with the exception unread passes it to the next handler", async () => {
  const { zx, idle } = boot();
  const { process, start } = prepare(zx.defaultJob());
  const [first, second] = [process.createExceptionChannel(), zx.defaultJob().createExceptionChannel()];
  start(trap);
  await idle();
  first.close();
  expect(next(second).type).toBe(ExceptionType.SW_BREAKPOINT);
});

test("only the process's debugger hears threads start and exit, and it holds them meanwhile", async () => {
  const { zx, idle } = boot();
  const { process, thread, start } = prepare(zx.defaultJob());
  const [debug, ordinary] = [process.createExceptionChannel({ debugger: true }), process.createExceptionChannel()];
  let ran = false;
  start(() => {
    ran = true;
  });
  await idle();
  const starting = next(debug);
  expect([starting.type, ran, readException(ordinary)]).toEqual([ExceptionType.THREAD_STARTING, false, undefined]);
  starting.exception.close();
  await idle();
  const exiting = next(debug);
  expect([exiting.type, ran, (await signalsOf(thread)) & Signals.TERMINATED]).toEqual([
    ExceptionType.THREAD_EXITING,
    true,
    0,
  ]);
  exiting.exception.close();
  expect(process.status()).toMatchObject({ exited: true, returnCode: 0 });
});

test("a killed thread tells its debugger that it is exiting, and does not wait", async () => {
  const { zx } = boot();
  const { process, thread, start } = prepare(zx.defaultJob());
  start(forever);
  const debug = process.createExceptionChannel({ debugger: true });
  process.kill();
  expect([await signalsOf(thread), next(debug).type]).toEqual([Signals.TERMINATED, ExceptionType.THREAD_EXITING]);
});

test("every job debugger hears of a new process and of a user exception, nearest job and oldest channel first", async () => {
  const { zx, idle } = boot();
  const job = zx.defaultJob().createJob();
  const upper = zx.defaultJob().createExceptionChannel({ debugger: true });
  const order = [job.createExceptionChannel({ debugger: true }), job.createExceptionChannel({ debugger: true }), upper];
  const { process, start } = prepare(job);
  let steps = 0;
  start(async (own) => {
    steps++;
    await own.raiseException({ type: ExceptionType.USER });
    steps++;
  });
  for (const [before, type] of [ExceptionType.PROCESS_STARTING, ExceptionType.USER].entries()) {
    for (const channel of order) {
      await idle();
      const held = next(channel);
      expect([held.type, steps, order.some(readException)]).toEqual([type, before, false]);
      held.exception.state = ExceptionState.HANDLED;
      held.exception.close();
    }
  }
  await idle();
  expect([steps, process.status().returnCode]).toEqual([2, 0]);
});

test("an exception gives handles with the rights that made its channel, and no process on a thread's channel", async () => {
  const { zx, idle } = boot();
  const { process, thread, start } = prepare(zx.defaultJob());
  const onThread = thread.createExceptionChannel();
  const onProcess = process.duplicate(process.rights & ~Rights.DESTROY).createExceptionChannel();
  start(trap);
  await idle();
  const first = next(onThread).exception;
  expect([first.getThread().koid, statusOf(() => first.getProcess())]).toEqual([thread.koid, "ACCESS_DENIED"]);
  first.close();
  const second = next(onProcess).exception;
  expect([second.getProcess().rights, second.getThread().rights]).toEqual([
    process.rights & ~Rights.DESTROY,
    thread.rights & ~Rights.DESTROY,
  ]);
});

test.each(["exception", "token"])(
  "a thread that is both suspended and in an exception is not freed by its %s alone",
  async (first) => {
    const { zx, idle } = boot();
    const { process, thread, start } = prepare(zx.defaultJob());
    const handler = process.createExceptionChannel();
    start(trap);
    await idle();
    const { exception } = next(handler);
    exception.state = ExceptionState.HANDLED;
    const holds = [exception, thread.suspend()];
    for (const hold of first === "exception" ? holds : holds.toReversed()) {
      expect(process.status().exited).toBe(false);
      hold.close();
      await idle();
    }
    expect(process.status()).toMatchObject({ exited: true, returnCode: 0 });
  },
);

test("killing a task stops the delivery of its exception, whose handle goes on working to no effect", async () => {
  const { zx, idle } = boot();
  const { process, thread, start } = prepare(zx.defaultJob());
  const [handler, later] = [process.createExceptionChannel(), zx.defaultJob().createExceptionChannel()];
  start(trap);
  await idle();
  const { exception } = next(handler);
  process.kill();
  exception.state = ExceptionState.TRY_NEXT;
  expect([exception.getThread().koid, exception.getProcess().koid]).toEqual([thread.koid, process.koid]);
  exception.close();
  expect([readException(later), process.status().returnCode]).toEqual([undefined, ReturnCode.SYSCALL_KILL]);
});

test("a job's exception channel needs ENUMERATE and a thread's does not, and each closes with its task", async () => {
  const job = boot().zx.defaultJob().createJob();
  const { thread } = prepare(job);
  expect(statusOf(() => job.duplicate(job.rights & ~Rights.ENUMERATE).createExceptionChannel())).toBe("ACCESS_DENIED");
  expect(thread.rights & Rights.ENUMERATE).toBe(0);
  const channels = [job.createExceptionChannel(), thread.createExceptionChannel()];
  job.kill();
  expect(await Promise.all(channels.map(signalsOf))).toEqual([Signals.PEER_CLOSED, Signals.PEER_CLOSED]);
  for (const task of [job, thread]) expect(statusOf(() => task.createExceptionChannel())).toBe("BAD_STATE");
});

test("a thread, a process and its debugger each have one channel at a time", () => {
  const { process, thread } = prepare(boot().zx.defaultJob());
  for (const bind of [
    () => thread.createExceptionChannel(),
    () => process.createExceptionChannel(),
    () => process.createExceptionChannel({ debugger: true }),
  ]) {
    const first = bind();
    expect(statusOf(bind)).toBe("ALREADY_BOUND");
    first.close();
    expect(statusOf(bind)).toBe("OK");
  }
});

const FAULT_ORDER = ["debugger", "thread", "process", "job"];

function flood(zx: Zx) {
  const port = zx.createPort();
  for (let key = 0n; key <= 4096n; key++) port.queue({ key });
}

test.for<[string, (zx: Zx) => unknown, string[], number]>([
  ["a breakpoint", trap, FAULT_ORDER, ReturnCode.EXCEPTION_KILL],
  ["a policy error", flood, FAULT_ORDER, ReturnCode.EXCEPTION_KILL],
  ["a user exception", (zx) => zx.raiseException({ type: ExceptionType.USER }), ["jobDebugger"], 0],
])("%s goes to its own handlers and no others, as do the starts and the exit", async ([, act, order, returnCode]) => {
  const { zx, idle } = boot();
  const job = zx.defaultJob().createJob();
  const { process, thread, start } = prepare(job);
  const channels = {
    job: job.createExceptionChannel(),
    jobDebugger: job.createExceptionChannel({ debugger: true }),
    process: process.createExceptionChannel(),
    thread: thread.createExceptionChannel(),
    debugger: process.createExceptionChannel({ debugger: true }),
  };
  const heard: string[] = [];
  for (const [name, channel] of Object.entries(channels)) {
    const onMessage = (_: unknown, [exception]: readonly Handle[]) => {
      heard.push(name);
      exception?.close();
    };
    channel.listen({ onMessage, onPeerClosed() {} });
  }
  start(act);
  await idle();
  expect([heard, process.status().returnCode]).toEqual([["jobDebugger", "debugger", ...order, "debugger"], returnCode]);
});

test("an exception that is handled goes no further, and its message ends in zeros", async () => {
  const { zx, idle } = boot();
  const { process, start } = prepare(zx.defaultJob());
  const [first, second] = [process.createExceptionChannel(), zx.defaultJob().createExceptionChannel()];
  start(trap);
  await idle();
  const { bytes, handles } = first.read();
  expect([[...bytes.subarray(16)], handles]).toMatchObject([[8, 3, 0, 0, 0, 0, 0, 0], [{ type: 29 }]]);
  Object.assign(handles[0] as Exception, { state: ExceptionState.HANDLED }).close();
  await idle();
  expect([readException(second), process.status()]).toMatchObject([undefined, { exited: true, returnCode: 0 }]);
});

test("handling the exception of a killed thread does not bring it back", async () => {
  const { zx, idle } = boot();
  const job = zx.defaultJob().createJob();
  const { process, thread, start } = prepare(job);
  const handler = process.createExceptionChannel();
  let resumed = false;
  start(async (own) => {
    await trap(own);
    resumed = true;
  });
  await idle();
  const { exception } = next(handler);
  job.kill();
  exception.state = ExceptionState.HANDLED;
  exception.close();
  await idle();
  expect([resumed, thread.state]).toEqual([false, ThreadState.DEAD]);
});
