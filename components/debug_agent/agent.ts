import {
  type Connection,
  component,
  type Exception,
  fail,
  type Handlers,
  onClosed,
  type Process,
  type ServerEnd,
  Status,
  serve,
  type Thread,
} from "realm-runner";
import { DebugAgent, type Filter } from "realm-runner/fidl/fuchsia.debugger";
import { ProcessLimbo } from "realm-runner/fidl/fuchsia.exception";
import { RootJob } from "realm-runner/fidl/fuchsia.kernel";
import { RealmQuery } from "realm-runner/fidl/fuchsia.sys2";
import { Attacher } from "./attacher.ts";
import { backtraceOf } from "./backtrace.ts";
import { DebugSession } from "./debug-session.ts";
import { errorIn, matches } from "./filter.ts";
import { AGENT_HANDLE } from "./handles.ts";
import { serveMinidumps, serveNames, serveProcessInfo } from "./queries.ts";
import { ignoreGone } from "./tasks.ts";

// When it exits the kernel closes its exception channels, which is all that detaching takes.
export default component(async (ctx) => {
  const connections = new Set<Connection<DebugAgent>>();
  let session: DebugSession | undefined;

  const { job: rootJob } = await ctx.connect(RootJob).get();
  const system = { log: ctx.log, rootJob, query: ctx.connect(RealmQuery), limbo: ctx.connect(ProcessLimbo) };
  const attacher = new Attacher(system, { report, debugger: () => session });

  async function report(exception: Exception): Promise<void> {
    using process = exception.getProcess();
    using thread = exception.getThread();
    await announce(process, thread);
  }

  async function announce(process: Process, thread: Thread): Promise<void> {
    if (connections.size === 0) return;
    const backtrace = await backtraceOf(process, thread).catch(ignoreGone);
    for (const connection of connections)
      connection.onFatalException({ thread: thread.koid, ...(backtrace && { backtrace }) });
  }

  /** Answers a query about the attached processes that match `filter`. */
  function queryProcesses(
    filter: Filter | undefined,
    iterator: Disposable,
    answer: (processes: Attacher["processes"]) => void,
  ) {
    const error = filter && errorIn(filter);
    if (error === undefined)
      return answer(attacher.processes.filter((each) => !filter || matches(filter, each.component)));
    iterator[Symbol.dispose]();
    return fail(error);
  }

  const handlers: Handlers<DebugAgent> = {
    connect({ socket }) {
      if (session) {
        socket.close();
        return fail(Status.ALREADY_BOUND);
      }
      session = new DebugSession({ socket, attacher, limbo: system.limbo, announce });
      return void session.serve().then(() => ctx.exit());
    },
    async attachTo(filter) {
      const error = errorIn(filter);
      if (error !== undefined) return fail(error);
      return {
        numMatches: await attacher.add({
          jobOnly: filter.options.jobOnly,
          matches: (component) => matches(filter, component),
        }),
      };
    },
    getAttachedProcesses: ({ iterator }) => serveNames(iterator, () => attacher.processes),
    getProcessInfo: ({ options: { filter, interest }, iterator }) =>
      queryProcesses(filter, iterator, (processes) =>
        serveProcessInfo(iterator, processes, interest?.backtrace ?? false),
      ),
    getMinidumps: ({ options: { filter }, iterator }) =>
      queryProcesses(filter, iterator, (processes) => serveMinidumps(ctx.zx, iterator, processes)),
  };

  function accept(server: ServerEnd<DebugAgent>): Connection<DebugAgent> {
    const connection = serve(DebugAgent, server, handlers);
    connections.add(connection);
    onClosed(connection, () => connections.delete(connection));
    return connection;
  }

  ctx.accept(DebugAgent, accept);
  const first = ctx.takeHandle(AGENT_HANDLE);
  if (first) onClosed(accept(first as ServerEnd<DebugAgent>), () => ctx.exit());
});
