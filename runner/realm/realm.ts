import { Flags } from "../../generated/fidl/fuchsia.io.ts";
import { UserError } from "../diagnostics/index.ts";
import { refuse } from "../fidl/bindings/index.ts";
import { type Channel, Kernel, Status, Zx } from "../kernel/index.ts";
import { type ComponentInstance, Events, type Exit, Lifecycle, Logs, Opener, Resolver } from "../manager/index.ts";
import { compose, type RealmOptions } from "./compose.ts";

/** A program that crashed, could not start, or exited with a code other than 0. */
export interface Fault extends Exit {
  readonly moniker: string;
}

/** A program that serves nothing, and has not returned. */
export interface Straggler {
  readonly moniker: string;
  readonly waits: readonly string[];
}

/** A running realm, for the command line and for tests to drive. */
export class Realm {
  readonly kernel: Kernel;
  readonly logs: Logs;
  readonly events: Events;
  readonly lifecycle: Lifecycle;
  readonly resolver: Resolver;
  readonly faults: Fault[] = [];
  readonly #zx: Zx;
  readonly #opener: Opener;

  /** Nothing runs until the root is started. */
  constructor(options: RealmOptions) {
    const services = compose(options);
    this.kernel = services.get(Kernel);
    this.logs = services.get(Logs);
    this.events = services.get(Events);
    this.lifecycle = services.get(Lifecycle);
    this.resolver = services.get(Resolver);
    this.#zx = services.get(Zx);
    this.#opener = services.get(Opener);
    this.events.subscribe((event) => {
      if ("exit" in event && isFault(event.exit)) this.faults.push({ moniker: event.instance.moniker, ...event.exit });
    });
  }

  get root(): ComponentInstance {
    return this.resolver.root;
  }

  /** Connects a host process's server end to what an instance exposes under `name`. */
  openExposed(moniker: string, name: string, server: Channel): void {
    const object = this.kernel.moveTo(server, this.#zx);
    const open = (instance: ComponentInstance): void =>
      this.#opener.exposed(instance, name).open({ path: [], flags: Flags.PROTOCOL_SERVICE, object });
    this.resolver.find(moniker).then(open, (error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      refuse(object, Status.NOT_FOUND, error.message);
    });
  }

  /** Worth asking when nothing more can happen, for then they never will return. */
  async stragglers(): Promise<Straggler[]> {
    const found: Straggler[] = [];
    for (const { moniker, run } of this.root.subtree()) {
      const activity = await run?.execution?.controller.activity();
      if (activity?.isDueToReturn) found.push({ moniker, waits: activity.waits });
    }
    return found;
  }

  /** Stops every component, consumers before providers, and then the kernel. */
  async shutDown(): Promise<void> {
    await this.lifecycle.shutDown(this.root);
    this.kernel.halt();
  }
}

function isFault({ cause, code }: Exit): boolean {
  return cause !== "killed" && code !== 0;
}

export function describeStraggler({ moniker, waits }: Straggler): string {
  const what = waits.length > 0 ? [...new Set(waits)].join("; and for ") : "a promise that nothing will settle";
  return `${moniker} waits for ${what}`;
}
