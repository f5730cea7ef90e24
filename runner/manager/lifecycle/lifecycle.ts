import type { Scheduler } from "../../kernel/index.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import { environmentOf, shutdownOrder } from "../../routing/index.ts";
import { UserError } from "../../source/index.ts";
import type { Logs } from "../diagnostics/logs.ts";
import type { Storage } from "../storage/storage.ts";
import type { Events } from "../tree/events.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";
import { closeStartArgs, type Exit, Run, type StartArgs, type StartReason } from "../tree/run.ts";
import type { StartFailures } from "../tree/start-failures.ts";
import type { Launcher, LaunchPlan } from "./launcher.ts";

const KILL_TIMEOUT_MS = 1000;

interface Dependencies {
  readonly scheduler: Scheduler;
  readonly resolver: Resolver;
  readonly launcher: Launcher;
  readonly storage: Storage;
  readonly failures: StartFailures;
  readonly events: Events;
  readonly logs: Logs;
}

/** Starts, stops, shuts down and destroys instances. */
export class Lifecycle {
  readonly #deps: Dependencies;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** Throws `UserError`, which is also reported as the instance's failure to start. */
  resolve(instance: ComponentInstance): Promise<ComponentDecl> {
    return this.#deps.resolver.resolveOrReport(instance);
  }

  /** Starts an instance unless it is running, and then its eager children. Throws `UserError` if it cannot. */
  async start(instance: ComponentInstance, reason: StartReason, args: StartArgs = {}): Promise<Run> {
    let run: Run;
    try {
      const decl = await this.resolve(instance);
      const plan = instance.run?.isStopping === false ? undefined : await this.#plan(instance, decl);
      if (plan?.elfRunner)
        await this.start(plan.elfRunner, { type: "capability", requester: instance.moniker, name: plan.runnerName });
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
    // A child's failure is already reported, and does not fail its parent.
    await Promise.all(eager.map((child) => this.start(child, { type: "eager" }).catch(ignoreUserError)));
    return run;
  }

  /** Asks the program to stop, and kills it if it takes longer than its environment allows. Static children keep running. */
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
    // Each level is its own promise job, so that a deep realm cannot overflow the stack.
    instance.shutdown ??= Promise.resolve().then(async () => {
      const groups = instance.decl ? shutdownOrder(instance, instance.decl, instance.children.values()) : [];
      for (const group of groups) {
        await Promise.all(group.map((member) => (member === instance ? this.stop(member) : this.shutDown(member))));
      }
    });
    return instance.shutdown;
  }

  /** Shuts a dynamic instance down, deletes its storage, and removes it with all under it. */
  destroy(instance: ComponentInstance): Promise<void> {
    instance.destruction ??= this.shutDown(instance).then(async () => {
      const erasing = instance
        .subtree()
        .reverse()
        .flatMap((each) => this.#deps.storage.erase(each) ?? []);
      if (erasing.length > 0) await untilProgramEnds(instance.parent?.run, Promise.all(erasing));
      // An ancestor's destruction may have got here first.
      if (!instance.destroyed.hasHappened) this.#deps.resolver.remove(instance);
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
    this.#deps.resolver.unresolve(instance);
    this.#deps.failures.forget(instance);
    instance.shutdown = undefined;
  }

  #plan(instance: ComponentInstance, decl: ComponentDecl): Promise<LaunchPlan | undefined> {
    return this.#deps.launcher.plan(instance, decl).catch((error: unknown) => {
      throw this.#deps.failures.report(instance, error);
    });
  }

  #begin(instance: ComponentInstance, plan: LaunchPlan | undefined, reason: StartReason, args: StartArgs): Run {
    const run = new Run(reason, this.#deps.scheduler.clock.now());
    try {
      if (plan)
        run.execution = this.#deps.launcher.launch(instance, plan, args, (exit) => void this.#end(instance, run, exit));
      else closeStartArgs(args);
    } catch (error) {
      throw this.#deps.failures.report(instance, error, { byRunner: true });
    }
    instance.run = run;
    this.#deps.events.emit({ type: "started", instance });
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
    this.#deps.logs.note(instance.moniker, "warn", `did not stop within ${stopTimeoutMs} ms, and is being killed`);
    controller.kill();
    if (!(await this.#endsWithin(run, KILL_TIMEOUT_MS))) controller.abandon?.();
  }

  #endsWithin(run: Run, milliseconds: number): Promise<boolean> {
    const { scheduler } = this.#deps;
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
    if (exit.cause === "failed-to-start") this.#deps.failures.log(instance, exit);
    if (exit.cause === "exited" && exit.code !== 0)
      this.#deps.logs.note(instance.moniker, "warn", `exited with code ${exit.code}`);
    if (instance.decl?.collections.length) await this.#destroyDynamicChildren(instance, instance.decl);

    instance.run = undefined;
    instance.lastExit = exit;
    run.finish(exit);
    this.#deps.events.emit({ type: "stopped", instance, exit });
    if (instance.collectionDecl?.durability === "single_run") await this.destroy(instance);
  }

  async #destroyDynamicChildren(instance: ComponentInstance, decl: ComponentDecl): Promise<void> {
    if (decl.collections.length === 0) return;
    for (const group of shutdownOrder(instance, decl, instance.children.values())) {
      const dynamic = group.filter((member) => member !== instance && member.collection !== undefined);
      await Promise.all(dynamic.map((child) => this.destroy(child)));
    }
  }
}

/** A parent whose program has ended waits for its dynamic children to go. Their storage may be behind that program. */
function untilProgramEnds(run: Run | undefined, work: Promise<unknown>): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const forget = run?.programEnded.listen(resolve);
    work.then(resolve, reject).finally(forget);
  });
}

export function ignoreUserError(error: unknown): void {
  if (!(error instanceof UserError)) throw error;
}
