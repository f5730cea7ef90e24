import { Flags } from "../../generated/fidl/fuchsia.io.ts";
import { refuse } from "../fidl/bindings/index.ts";
import { patchNode } from "../host/index.ts";
import type { Node, OpenRequest } from "../io/index.ts";
import { type Channel, Kernel, type ProcessObject, processOf, Status, Zx } from "../kernel/index.ts";
import type { TreeSnapshot } from "../manager/diagnostics/archive.ts";
import type { Selector } from "../manager/diagnostics/selectors.ts";
import {
  type Activity,
  Collections,
  type ComponentInstance,
  Connections,
  Events,
  type Exit,
  InspectTrees,
  IntrospectionProvider,
  Lifecycle,
  Logs,
  mayReboot,
  Opener,
  Resolver,
  Storage,
  Volumes,
} from "../manager/index.ts";
import { BuiltInRunner } from "../program/index.ts";
import type { Router } from "../routing/index.ts";
import { UserError } from "../source/index.ts";
import { compose } from "./compose.ts";
import { type RealmOptions, ROUTER } from "./tokens.ts";

/** So that a realm which is kept alive does not grow with each crash. */
const MAX_FAULTS = 1000;

/** The most turns that a shutdown may take on virtual or manual time. */
const SHUTDOWN_STEPS = 10_000_000;

/** A program that crashed, could not start, or exited with a code other than 0. */
export interface Fault extends Exit {
  readonly moniker: string;
}

/** A program that serves nothing, and has not returned. */
export interface StuckProgram {
  readonly moniker: string;
  readonly waits: readonly string[];
}

/** A running realm, for the command line and for tests to drive. */
export class Realm {
  readonly kernel: Kernel;
  readonly logs: Logs;
  readonly inspectTrees: InspectTrees;
  readonly events: Events;
  readonly lifecycle: Lifecycle;
  readonly resolver: Resolver;
  readonly collections: Collections;
  readonly connections: Connections;
  readonly router: Router<ComponentInstance>;
  readonly storage: Storage;
  readonly fidlPaths: readonly string[];
  readonly faults: Fault[] = [];
  /** Resolves, with why, when a component has brought the system down. The realm should then be shut down. */
  readonly rebooted: Promise<string>;
  readonly #zx: Zx;
  readonly #opener: Opener;
  readonly #volumes: Volumes;
  readonly #runner: BuiltInRunner;
  readonly #unpatchNode: () => void;
  readonly #introspection: IntrospectionProvider;
  #rebooting: Promise<void> | undefined;
  #isKillingAll = false;

  /** Nothing runs until the root is started. Throws `UserError` if the storage folder cannot be used. */
  constructor(options: RealmOptions) {
    const container = compose(options);
    this.kernel = container.get(Kernel);
    this.logs = container.get(Logs);
    this.inspectTrees = container.get(InspectTrees);
    this.events = container.get(Events);
    this.lifecycle = container.get(Lifecycle);
    this.resolver = container.get(Resolver);
    this.collections = container.get(Collections);
    this.connections = container.get(Connections);
    this.router = container.get(ROUTER);
    this.storage = container.get(Storage);
    this.fidlPaths = options.project.workspace.fidlPaths;
    this.#volumes = container.get(Volumes);
    this.#zx = container.get(Zx);
    this.#opener = container.get(Opener);
    this.#runner = container.get(BuiltInRunner);
    this.#introspection = container.get(IntrospectionProvider);
    this.#unpatchNode = patchNode();
    this.rebooted = new Promise((reboot) => {
      this.events.subscribe((event) => "exit" in event && this.#onExit(event.instance, event.exit, reboot));
      this.#introspection.systemShutDown.listen(reboot);
    });
  }

  get root(): ComponentInstance {
    return this.resolver.root;
  }

  get managerProcess(): ProcessObject {
    return processOf(this.#zx);
  }

  /** The files of the programs that have been asked for so far, whether or not they exist. */
  programFiles(): string[] {
    return this.#runner.files();
  }

  /** Connects a host process's server end to what an instance exposes under `name`, or to `path` in that. */
  openExposed(
    moniker: string,
    name: string,
    server: Channel,
    { path = [], flags = Flags.PROTOCOL_SERVICE }: Partial<Omit<OpenRequest, "object">> = {},
  ): void {
    const object = this.kernel.moveTo(server, this.#zx);
    const open = (instance: ComponentInstance): void =>
      this.connections.tracked(this.#opener.exposed(instance, name), undefined, name).open({ path, flags, object });
    this.resolver.find(moniker).then(open, (error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      refuse(object, Status.NOT_FOUND, error.message);
    });
  }

  /** An instance's storage, for a host process to open. Throws `UserError` if it uses none of this name. */
  storageOf(instance: ComponentInstance, name: string): Node {
    const node = this.storage.usedBy(instance, name);
    return { open: (request) => node.open({ ...request, object: this.kernel.moveTo(request.object, this.#zx) }) };
  }

  /** The Inspect trees that the selectors match. The reader is loaded at the first call. */
  async readInspect(selectors: readonly Selector[]): Promise<TreeSnapshot[]> {
    const { snapshotInspect } = await this.kernel.scheduler.pausingFor(import("../manager/diagnostics/archive.ts"));
    return snapshotInspect(this.#zx, this.inspectTrees, selectors);
  }

  /** What each running program is waiting for. Worth asking when nothing more can happen. */
  async activities(): Promise<(Activity & { readonly moniker: string })[]> {
    const found = [];
    const unserved = this.connections.open().filter(({ server }) => !server.listener && server.messages.size > 0);
    for (const instance of this.root.subtree()) {
      const activity = await instance.run?.execution?.controller.activity();
      if (!activity) continue;
      const own = activity.waits.length > 0 ? unserved.filter(({ user }) => user === instance) : [];
      const waits = [...activity.waits, ...own.flatMap(({ name }) => this.#waitForProvider(instance, name))];
      found.push({ ...activity, moniker: instance.moniker, waits });
    }
    return found;
  }

  /** Stops every component, consumers before providers, and then the kernel. */
  async shutDown(): Promise<void> {
    const { scheduler } = this.kernel;
    // Stop timeouts need the clock to move. The step limit covers components that stay busy, so that it never does.
    scheduler.releaseClock();
    const overran = new Promise<void>((resolve) =>
      scheduler.allow(scheduler.clock.mode === "real" ? Number.POSITIVE_INFINITY : SHUTDOWN_STEPS, resolve),
    );
    await Promise.race([this.lifecycle.shutDown(this.root), overran]);
    this.kernel.halt();
    this.#volumes.close();
    scheduler.allow(Number.POSITIVE_INFINITY, () => {});
    this.#unpatchNode();
  }

  /** Names the provider of a connection that nobody serves yet. Only the route knows who that is. */
  #waitForProvider(user: ComponentInstance, name: string): string[] {
    const use = user.decl?.uses.find(({ sourceName }) => sourceName === name);
    const route = use && this.router.use(user, use);
    const source = route && "source" in route ? route.source : undefined;
    return source?.type === "component" ? [`${source.instance.label} to serve "${source.capability.name}"`] : [];
  }

  #onExit(instance: ComponentInstance, exit: Exit, reboot: (why: string) => void): void {
    const { moniker } = instance;
    if (exit.isCritical) return this.#onCriticalExit(instance, exit, reboot);
    const reboots =
      instance.rebootsOnTerminate &&
      mayReboot(this.router.aboveRoot.policy, instance) &&
      exit.code !== 0 &&
      !instance.isShuttingDown &&
      !this.#isKillingAll;
    if (reboots || (exit.code !== 0 && exit.cause !== "killed")) this.#keepFault({ moniker, ...exit });
    if (!reboots) return;
    const why = `${moniker} has on_terminate: "reboot", and ended with code ${exit.code} (${exit.cause})`;
    this.logs.note(moniker, "fatal", `the system would reboot now, so the realm is shutting down: ${why}`);
    this.#rebooting ??= this.#introspection.requestReboot(this.#opener, this.root).then(() => reboot(why));
  }

  /** On Fuchsia this kills the component manager's job, so no program is asked to stop. */
  #onCriticalExit({ moniker, isShuttingDown }: ComponentInstance, exit: Exit, reboot: (why: string) => void): void {
    if (this.#isKillingAll) return;
    this.#isKillingAll = true;
    if (exit.cause !== "killed" || !isShuttingDown) this.#keepFault({ moniker, ...exit });
    const why = `${moniker} has main_process_critical, and ended with code ${exit.code} (${exit.cause})`;
    this.logs.note(moniker, "fatal", `the component manager would be killed now, and every component with it: ${why}`);
    for (const { run } of this.root.subtree()) run?.execution?.controller.kill();
    reboot(why);
  }

  #keepFault(fault: Fault): void {
    if (this.faults.length >= MAX_FAULTS) return;
    if (this.faults.push(fault) === MAX_FAULTS)
      this.logs.note(".", "warn", `${MAX_FAULTS} runs have failed, and later ones are left out of the final report`);
  }
}

export function describeStuck({ moniker, waits }: StuckProgram): string {
  const what = waits.length > 0 ? [...new Set(waits)].join("; and for ") : "a promise that nothing will settle";
  return `${moniker} waits for ${what}`;
}
