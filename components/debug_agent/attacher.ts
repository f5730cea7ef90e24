import {
  type Channel,
  type Exception,
  ExceptionType,
  type Job,
  type Logger,
  MethodError,
  type Process,
  type ProxyOf,
  ZxError,
} from "realm-runner";
import type { ProcessLimbo } from "realm-runner/fidl/fuchsia.exception";
import type { RealmQuery } from "realm-runner/fidl/fuchsia.sys2";
import { AttachedProcess } from "./attached-process.ts";
import { type RunningComponent, runningComponents } from "./running-components.ts";
import { listenForExceptions, processesUnder, unlessGone } from "./tasks.ts";

export interface System {
  readonly log: Logger;
  readonly rootJob: Job;
  readonly query: ProxyOf<RealmQuery>;
  /** Its route is optional, so calls may fail. */
  readonly limbo: ProxyOf<ProcessLimbo>;
}

export interface AttachListener {
  /** Tells the agent's clients of a fault. */
  report(exception: Exception): Promise<void>;
  /** The debugger on the socket, if there is one. It decides what happens to a fault. */
  debugger(): ProcessWatcher | undefined;
}

export interface ProcessWatcher {
  onAttached(attached: AttachedProcess): void;
  onFault(attached: AttachedProcess): void;
  /** The process's handle is still open. */
  onDetaching(attached: AttachedProcess): void;
}

/** What to attach to, now and later. */
export interface Rule {
  readonly jobOnly?: boolean | undefined;
  matches(component: RunningComponent): boolean;
  /** Default: every process of a component that matches. */
  accepts?(process: Process, component: RunningComponent): boolean;
}

/** An agent's filters, and the processes and jobs that they have matched. */
export class Attacher {
  readonly #system: System;
  readonly #listener: AttachListener;
  readonly #rules: Rule[] = [];
  readonly #processes = new Map<bigint, AttachedProcess>();
  readonly #jobs = new Map<bigint, Channel>();
  /** The `RetrieveException` call that was sent to limbo when each process was attached. */
  readonly #retrievals = new WeakMap<AttachedProcess, Promise<unknown>>();
  #starts: Channel | undefined;

  constructor(system: System, listener: AttachListener) {
    this.#system = system;
    this.#listener = listener;
  }

  get processes(): AttachedProcess[] {
    return [...this.#processes.values()].filter(({ isAlive }) => isAlive);
  }

  /** Installs a filter. Returns how many processes it matches now, or with `jobOnly` how many jobs. */
  async add(rule: Rule): Promise<number> {
    const { log, rootJob, query } = this.#system;
    this.#rules.push(rule);
    this.#starts ??= listenForExceptions(rootJob, { debugger: true }, (exception) => this.#onStarting(exception));
    if (!this.#starts) log.warn("cannot attach to processes that start later: the root job has no room for a debugger");
    const matched = (await runningComponents(query)).filter((component) => rule.matches(component));
    const counts = matched.map(async (component) => {
      if (rule.jobOnly) return this.#attachJob(component) ? 1 : 0;
      const processes = this.#processesOf(component, (process) => rule.accepts?.(process, component) ?? true);
      await Promise.all(processes.map((process) => this.#takeFromLimbo(this.#attach(process, component))));
      return processes.length;
    });
    return (await Promise.all(counts)).reduce((sum, count) => sum + count, 0);
  }

  detach(attached: AttachedProcess): void {
    if (this.#processes.get(attached.koid) === attached) {
      this.#processes.delete(attached.koid);
      this.#listener.debugger()?.onDetaching(attached);
    }
    attached.detach();
  }

  /** The new process runs nothing until its exception is closed. */
  async #onStarting(exception: Exception): Promise<void> {
    using _ = exception;
    if (exception.report().type !== ExceptionType.PROCESS_STARTING) return;
    using starting = exception.getProcess();
    for (const component of await runningComponents(this.#system.query)) {
      const rules = this.#rules.filter((rule) => rule.matches(component));
      if (rules.some(({ jobOnly }) => jobOnly)) this.#attachJob(component);
      const isWanted = (process: Process): boolean =>
        process.koid === starting.koid &&
        rules.some((rule) => !rule.jobOnly && (rule.accepts?.(process, component) ?? true));
      if (rules.length > 0)
        for (const process of this.#processesOf(component, isWanted)) this.#attach(process, component);
    }
  }

  #processesOf({ jobKoid }: RunningComponent, isWanted: (process: Process) => boolean): Process[] {
    using job = unlessGone(() => this.#system.rootJob.getJob(jobKoid));
    const all = job ? processesUnder(job) : [];
    const wanted = all.filter(isWanted);
    for (const process of all) if (!wanted.includes(process)) process.close();
    return wanted;
  }

  /** Undefined if an agent is already attached to it. */
  #attach(process: Process, component: RunningComponent): AttachedProcess | undefined {
    const attached = new AttachedProcess(process, component, {
      onFault: async (faulted, exception) => {
        // If released before `RetrieveException` returns, the fault could reach limbo and be taken by that call.
        await Promise.all([this.#listener.report(exception), this.#retrievals.get(faulted)]);
        const watcher = this.#listener.debugger();
        if (watcher) watcher.onFault(faulted);
        else this.detach(faulted);
      },
      onEnded: (ended) => this.detach(ended),
    });
    if (!attached.isAttached) return undefined;
    this.#processes.set(attached.koid, attached);
    this.#listener.debugger()?.onAttached(attached);
    return attached;
  }

  /** A process from limbo stays suspended, even with no debugger, so that clients can inspect it. */
  async #takeFromLimbo(attached: AttachedProcess | undefined): Promise<void> {
    if (!attached) return;
    const retrieval = this.#system.limbo.retrieveException({ processKoid: attached.koid }).catch(notInLimbo);
    this.#retrievals.set(attached, retrieval);
    const { exception, process, thread } = (await retrieval)?.processException ?? {};
    process?.close();
    thread?.close();
    if (!exception || !attached.isAttached) return exception?.close();
    attached.exceptions.add(exception);
    await this.#listener.report(exception);
    this.#listener.debugger()?.onFault(attached);
  }

  /** False if the job has gone. */
  #attachJob({ jobKoid }: RunningComponent): boolean {
    using job = unlessGone(() => this.#system.rootJob.getJob(jobKoid));
    if (!job || this.#jobs.has(jobKoid)) return job !== undefined;
    const onException = (exception: Exception): unknown =>
      this.#listener.report(exception).finally(() => exception.close());
    const channel = listenForExceptions(job, { debugger: false }, onException, () => {
      channel?.close();
      this.#jobs.delete(jobKoid);
    });
    if (channel) this.#jobs.set(jobKoid, channel);
    return true;
  }
}

export function notInLimbo(error: unknown): undefined {
  if (error instanceof MethodError || error instanceof ZxError) return undefined;
  throw error;
}
