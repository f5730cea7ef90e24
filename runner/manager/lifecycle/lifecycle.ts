import type { Scheduler } from "../../kernel/index.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import { environmentOf, shutdownOrder } from "../../routing/index.ts";
import { UserError } from "../../source/index.ts";
import type { Logs } from "../diagnostics/logs.ts";
import type { Events } from "../tree/events.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";
import { closeStartArgs, Run, type StartArgs, type StartReason } from "../tree/run.ts";
import type { Launcher, LaunchPlan } from "./launcher.ts";
import { type Exit, startFailureOf } from "./runner.ts";

const KILL_TIMEOUT_MS = 1000;

/** Starts, stops, shuts down and destroys instances. */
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
  async start(instance: ComponentInstance, reason: StartReason, args: StartArgs = {}): Promise<Run> {
    let run: Run;
    try {
      const decl = await this.resolve(instance);
      const plan = instance.run?.isStopping === false ? undefined : await this.#plan(instance, decl);
      while (instance.run?.isStopping) await instance.run.ended;
      if (instance.shutdown && !instance.run) throw new UserError(`${instance.label} has been shut down`);
      if (instance.run) {
        closeStartArgs(args);
        return instance.run;
      }
      run = this.#begin(instance, plan, reason, args);
    } catch (error) {
      closeStartArgs(args);
      throw error;
    }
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

  /** Shuts a dynamic instance down, and removes it with all under it. */
  destroy(instance: ComponentInstance): Promise<void> {
    instance.destruction ??= this.shutDown(instance).then(() => {
      // An ancestor's destruction may have got here first.
      if (!instance.destroyed.hasHappened) this.#resolver.remove(instance);
    });
    return instance.destruction;
  }

  /** Shuts an instance down, and returns it to the state that it was created in. Throws `UserError` if it is going away. */
  async unresolve(instance: ComponentInstance): Promise<void> {
    const shutdown = this.shutDown(instance);
    await shutdown;
    if (instance.destruction || instance.parent?.isShuttingDown)
      throw new UserError(`${instance.label} has been shut down`);
    // Another call has got here first.
    if (instance.shutdown !== shutdown) return;
    this.#resolver.unresolve(instance);
    this.#reported.delete(instance);
    instance.shutdown = undefined;
  }

  #plan(instance: ComponentInstance, decl: ComponentDecl): Promise<LaunchPlan | undefined> {
    return this.#launcher.plan(instance, decl).catch((error: unknown) => {
      throw this.#failStart(instance, error);
    });
  }

  #begin(instance: ComponentInstance, plan: LaunchPlan | undefined, reason: StartReason, args: StartArgs): Run {
    const run = new Run(reason, this.#scheduler.clock.now());
    try {
      if (plan)
        run.execution = this.#launcher.launch(instance, plan, args, (exit) => void this.#end(instance, run, exit));
      else closeStartArgs(args);
    } catch (error) {
      throw this.#failStart(instance, error, true);
    }
    instance.run = run;
    this.#events.emit({ type: "started", instance });
    return run;
  }

  async #stopProgram(instance: ComponentInstance, run: Run): Promise<void> {
    const controller = run.execution?.controller;
    if (!controller) return this.#end(instance, run, { code: 0, cause: "stopped" });
    const { stopTimeoutMs } = environmentOf(instance);
    controller.stop(stopTimeoutMs, instance.isShuttingDown);
    do {
      if (await this.#endsWithin(run, stopTimeoutMs)) return;
    } while (controller.process?.debugHost?.isStopped);
    this.#logs.note(instance.moniker, "warn", `did not stop within ${stopTimeoutMs} ms, and is being killed`);
    controller.kill();
    if (!(await this.#endsWithin(run, KILL_TIMEOUT_MS))) controller.abandon?.();
  }

  #endsWithin(run: Run, milliseconds: number): Promise<boolean> {
    const scheduler = this.#scheduler;
    return new Promise((resolve) => {
      const alarm = scheduler.setAlarm(scheduler.clock.now() + BigInt(milliseconds) * 1_000_000n, () => resolve(false));
      run.programEnded.listen(() => {
        scheduler.cancelAlarm(alarm);
        resolve(true);
      });
    });
  }

  async #end(instance: ComponentInstance, run: Run, exit: Exit): Promise<void> {
    run.isStopping = true;
    run.programEnded.happen();
    if (exit.cause === "failed-to-start") this.#logStartFailure(instance, exit);
    if (exit.cause === "exited" && exit.code !== 0)
      this.#logs.note(instance.moniker, "warn", `exited with code ${exit.code}`);
    if (instance.decl?.collections.length) await this.#destroyDynamicChildren(instance, instance.decl);

    instance.run = undefined;
    instance.lastExit = exit;
    run.finish(exit);
    this.#events.emit({ type: "stopped", instance, exit });
    if (instance.collectionDecl?.durability === "single_run") await this.destroy(instance);
  }

  async #destroyDynamicChildren(instance: ComponentInstance, decl: ComponentDecl): Promise<void> {
    for (const group of shutdownOrder(instance, decl, instance.children.values())) {
      const dynamic = group.filter((member) => member !== instance && member.collection !== undefined);
      await Promise.all(dynamic.map((child) => this.destroy(child)));
    }
  }

  #failStart(instance: ComponentInstance, error: unknown, byRunner = false): unknown {
    // What fails because the realm is going down is nobody's fault.
    if (!(error instanceof UserError) || instance.isShuttingDown) return error;
    const exit = startFailureOf(error);
    instance.lastExit = exit;
    this.#logStartFailure(instance, exit);
    this.#events.emit({ type: "start-failed", instance, exit, byRunner });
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
