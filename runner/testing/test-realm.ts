import { createEndpoints, type Endpoints, type Protocol, type ProxyOf } from "../fidl/bindings/index.ts";
import { Status, waitFor, type Zx, ZxError } from "../kernel/index.ts";
import type { Exit, LogRecord } from "../manager/index.ts";
import { type NameOption, nameOf } from "../program/index.ts";
import type { Realm } from "../realm/index.ts";

/** A running realm in a test. It shares nothing with any other. Dispose of it, or call `destroy`. */
export class TestRealm implements AsyncDisposable {
  /** Kernel objects and clocks, for the test's own process in this realm. */
  readonly zx: Zx;
  readonly #realm: Realm;
  #destroyed: Promise<void> | undefined;

  /** @internal */
  constructor(realm: Realm) {
    this.#realm = realm;
    this.zx = realm.kernel.startHostProcess("the test");
    void realm.rebooted.then(() => this.destroy());
  }

  /** Connects to what the root, or the instance at `moniker`, exposes. A broken route closes the channel. */
  connect<P extends Protocol>(protocol: P, moniker = ".", options?: NameOption): ProxyOf<P> {
    const { proxy, server } = this.endpoints(protocol);
    this.#realm.openExposed(moniker, nameOf(protocol, options), server);
    return proxy;
  }

  endpoints<P extends Protocol>(protocol: P): Endpoints<P> {
    return createEndpoints(this.zx, protocol);
  }

  /** Does nothing if the instance is running. */
  async start(moniker: string): Promise<void> {
    await this.#realm.lifecycle.start(await this.#realm.resolver.find(moniker), { type: "request" });
  }

  async stop(moniker: string): Promise<void> {
    await this.#realm.lifecycle.stop(await this.#realm.resolver.find(moniker));
  }

  /** How the instance's present run ends. If it is not running: how its last run ended, or else how its first will. */
  async exited(moniker: string): Promise<Exit> {
    const instance = await this.#realm.resolver.find(moniker);
    const known = instance.run?.ended ?? instance.lastExit;
    if (known) return known;
    return waitFor(
      this.zx.caller,
      () => `${instance.label} to exit, but it has not started`,
      (onExit) => {
        const unsubscribe = this.#realm.events.subscribe((event) => {
          if (event.instance !== instance || !("exit" in event)) return;
          unsubscribe();
          onExit(event.exit);
        });
        return unsubscribe;
      },
    );
  }

  /** Resolves when nothing more can happen in the realm by itself. */
  idle(): Promise<void> {
    return this.#realm.kernel.scheduler.idle();
  }

  logs(): LogRecord[] {
    return this.#realm.logs.records();
  }

  /** Shuts the realm down in dependency order. Whatever the test still waits for in it rejects. Safe to repeat. */
  destroy(): Promise<void> {
    this.#destroyed ??= this.#realm.shutDown().then(() => {
      const error = new ZxError(Status.CANCELED, "the realm was destroyed");
      for (const waiter of this.zx.caller.waiters) waiter.fail(error);
    });
    return this.#destroyed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.destroy();
  }
}
