import { type Channel, type Context, component, type Exception, type Job, Rights, Status, ZxError } from "realm-runner";
import { type ExceptionInfo, type ExceptionType, Handler, ProcessLimbo } from "realm-runner/fidl/fuchsia.exception";
import { RootJob } from "realm-runner/fidl/fuchsia.kernel";
import { LimboConnection } from "./connection.ts";
import { type CrashedProcess, Limbo } from "./limbo.ts";
import { readStartUpFilters } from "./start-up.ts";

/** The rights needed to read a task's name, and to send its handle to a watcher. */
const REQUIRED_RIGHTS = Rights.GET_PROPERTY | Rights.READ | Rights.DUPLICATE | Rights.TRANSFER;

export default component(async (ctx) => {
  const [filters, rootJob] = await Promise.all([readStartUpFilters(ctx), rootJobOf(ctx)]);
  const limbo = new Limbo(filters ?? []);

  function capture(exception: Exception, given?: ExceptionInfo): void {
    const tasks = tryOrLog(ctx, "keep a process", () => tasksOf(exception));
    if (!tasks) return exception.close();
    const { process, thread } = tasks;
    const type = exception.report().type as ExceptionType;
    const info = given ?? { processKoid: process.koid, threadKoid: thread.koid, type };
    const { name } = process;
    const refusal = limbo.capture({ exception, info, process, thread });
    if (!refusal) ctx.log.warn(`${name} (pid ${info.processKoid}) is waiting in limbo`);
    else if (limbo.isActive) ctx.log.info(`${name} is not kept: ${refusal}`);
    limbo.notifyWatchers();
  }

  // The exception channel is open only while limbo is active, because it makes workers run with V8's debugger on.
  let faults: Channel | undefined;
  let wasActive = false;
  limbo.watch(() => {
    if (limbo.isActive === wasActive) return;
    wasActive = limbo.isActive;
    faults?.close();
    faults = limbo.isActive ? tryOrLog(ctx, "listen for crashes", () => rootJob?.createExceptionChannel()) : undefined;
    faults?.listen({ onMessage: (_, [exception]) => capture(exception as Exception), onPeerClosed() {} });
  });
  limbo.setActive(filters !== undefined);
  limbo.notifyWatchers();

  function catchUp(): void {
    limbo.releaseExited();
    for (let fault = faults?.tryRead(); fault; fault = faults?.tryRead()) capture(fault.handles[0] as Exception);
  }

  ctx.accept(ProcessLimbo, (server) => new LimboConnection(limbo).serve(server, catchUp));
  ctx.serve(Handler, {
    isActive() {},
    onException: ({ exception, info }) => capture(exception, info),
  });
});

/** Throws if the exception came from a thread's channel, or from a channel whose task handle had too few rights. */
function tasksOf(exception: Exception): Pick<CrashedProcess, "process" | "thread"> {
  using process = exception.getProcess();
  using thread = exception.getThread();
  if ((process.rights & thread.rights & REQUIRED_RIGHTS) !== REQUIRED_RIGHTS)
    throw new ZxError(Status.ACCESS_DENIED, "its handles need the rights READ, GET_PROPERTY, DUPLICATE and TRANSFER");
  return { process: process.duplicate(), thread: thread.duplicate() };
}

async function rootJobOf(ctx: Context): Promise<Job | undefined> {
  using proxy = ctx.connect(RootJob);
  try {
    return (await proxy.get()).job;
  } catch (error) {
    ctx.log.warn("without the root job, only what is handed to fuchsia.exception.Handler is kept:", String(error));
    return undefined;
  }
}

function tryOrLog<T>(ctx: Context, what: string, attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (!(error instanceof ZxError)) throw error;
    ctx.log.error(`cannot ${what}: ${error.message}`);
    return undefined;
  }
}
