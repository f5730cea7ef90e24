import { UserError } from "../diagnostics/index.ts";
import { ReturnCode, type Scheduler } from "../kernel/index.ts";
import type { ComponentDecl } from "../manifest/decl.ts";
import { environmentOf, shutdownOrder } from "../routing/index.ts";
import type { Events } from "./events.ts";
import type { ComponentInstance } from "./instance.ts";
import type { Launcher } from "./launcher.ts";
import type { Logs } from "./logs.ts";
import type { Resolver } from "./resolver.ts";
import { Run, type StartReason } from "./run.ts";
import { type Exit, startFailureOf } from "./runner.ts";

const KILL_TIMEOUT_MS = 1000;

/** Starts, stops and shuts down instances. */
export class Lifecycle {
  readonly #scheduler: Scheduler;
  readonly #resolver: Resolver;
  readonly #launcher: Launcher;
  readonly #events: Events;
  readonly #logs: Logs;
  /** The last start failure logged for each instance, so that many clients of one fault cause one report. */
  readonly #reported = new WeakMap<ComponentInstance, string>();

  constructor(scheduler: Scheduler, resolver: Resolver, launcher: Launcher, events: Events, logs: Logs) {
    this.#scheduler = scheduler;
    this.#resolver = resolver;
    this.#launcher = launcher;
    this.#events = events;
    this.#logs = logs;
  }

  /** Resolves an instance that something needs. A failure is reported as that instance's, and thrown as `UserError`. */
  async resolve(instance: ComponentInstance): Promise<ComponentDecl> {
    try {
      return await this.#resolver.resolve(instance);
    } catch (error) {
      throw this.#failStart(instance, error);
    }
  }

  /** Starts an instance unless it is running, and then its eager children. Throws `UserError` if it cannot. */
  async start(instance: ComponentInstance, reason: StartReason): Promise<Run> {
    const decl = await this.resolve(instance);
    while (instance.run?.isStopping) await instance.run.ended;
    if (instance.run) return instance.run;
    if (instance.shutdown) throw new UserError(`${instance.label} has been shut down`);

    const run = this.#begin(instance, decl, reason);
    const eager = [...instance.children.values()].filter(({ childDecl }) => childDecl?.startup === "eager");
    // A child's failure has been reported as its own, and is not its parent's.
    await Promise.all(eager.map((child) => this.start(child, { type: "eager" }).catch(ignoreUserError)));
    return run;
  }

  /** Asks the program to stop, and kills it if it takes longer than its environment allows. Static children go on. */
  async stop(instance: ComponentInstance): Promise<void> {
    const { run } = instance;
    if (!run) return;
    if (!run.isStopping) {
      run.isStopping = true;
      await this.#stopProgram(instance, run);
    }
    await run.ended;
  }

  /** Stops an instance and all under it for good, consumers before their providers. */
  shutDown(instance: ComponentInstance): Promise<void> {
    // A turn of the promise queue for each level, so that a deep realm cannot overflow the stack.
    instance.shutdown ??= Promise.resolve().then(async () => {
      const groups = instance.decl ? shutdownOrder(instance, instance.decl, instance.children.values()) : [];
      for (const group of groups) {
        await Promise.all(group.map((member) => (member === instance ? this.stop(member) : this.shutDown(member))));
      }
    });
    return instance.shutdown;
  }

  #begin(instance: ComponentInstance, decl: ComponentDecl, reason: StartReason): Run {
    const run = new Run(reason, this.#scheduler.clock.now());
    try {
      run.execution = this.#launcher.launch(instance, decl, (exit) => this.#end(instance, run, exit));
    } catch (error) {
      throw this.#failStart(instance, error);
    }
    instance.run = run;
    this.#events.emit({ type: "started", instance });
    return run;
  }

  async #stopProgram(instance: ComponentInstance, run: Run): Promise<void> {
    const controller = run.execution?.controller;
    if (!controller) return this.#end(instance, run, { code: 0, cause: "stopped" });
    const { stopTimeoutMs } = environmentOf(instance);
    controller.stop(stopTimeoutMs);
    if (await this.#endsWithin(run, stopTimeoutMs)) return;
    this.#logs.note(instance.moniker, "warn", `did not stop within ${stopTimeoutMs} ms, and is being killed`);
    controller.kill();
    if (await this.#endsWithin(run, KILL_TIMEOUT_MS)) return;
    this.#end(instance, run, { code: ReturnCode.SYSCALL_KILL, cause: "killed", message: "its runner did not answer" });
  }

  #endsWithin(run: Run, milliseconds: number): Promise<boolean> {
    const scheduler = this.#scheduler;
    return new Promise((resolve) => {
      const alarm = scheduler.setAlarm(scheduler.clock.now() + BigInt(milliseconds) * 1_000_000n, () => resolve(false));
      void run.ended.then(() => {
        scheduler.cancelAlarm(alarm);
        resolve(true);
      });
    });
  }

  #end(instance: ComponentInstance, run: Run, exit: Exit): void {
    if (instance.run !== run) return;
    instance.run = undefined;
    instance.lastExit = exit;
    if (exit.cause === "failed-to-start") this.#logStartFailure(instance, exit);
    if (exit.cause === "exited" && exit.code !== 0)
      this.#logs.note(instance.moniker, "warn", `exited with code ${exit.code}`);
    run.finish(exit);
    this.#events.emit({ type: "stopped", instance, exit });
  }

  #failStart(instance: ComponentInstance, error: unknown): unknown {
    if (!(error instanceof UserError)) return error;
    const exit = startFailureOf(error);
    instance.lastExit = exit;
    this.#logStartFailure(instance, exit);
    this.#events.emit({ type: "start-failed", instance, exit });
    return error;
  }

  #logStartFailure(instance: ComponentInstance, { message = "", diagnostics }: Exit): void {
    if (this.#reported.get(instance) === message) return;
    this.#reported.set(instance, message);
    this.#logs.note(instance.moniker, "error", `cannot start: ${message}`, diagnostics);
  }
}

export function ignoreUserError(error: unknown): void {
  if (!(error instanceof UserError)) throw error;
}
