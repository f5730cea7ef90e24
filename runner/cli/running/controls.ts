import type { Realm } from "../../realm/index.ts";
import { UserError } from "../../source/index.ts";
import type { ControlServer } from "../../tools/control/index.ts";
import type { DevToolsServer } from "../../tools/debugger/devtools/index.ts";
import { runsUserProgram, startBusyGuard } from "./busy-guard.ts";
import { announce } from "./detach.ts";
import type { RunFlags } from "./flags.ts";
import { interruption } from "./process.ts";
import { printNotice } from "./report.ts";
import type { Tracing } from "./tracing.ts";

/** The ways in which a run is reached from outside: signals, the trace and, if it is to last, the control socket. */
export class Controls {
  /** The realm that requests are about. */
  current: Realm | undefined;
  /** Set by `listen`, under `--trace`. */
  tracing: Tracing | undefined;
  /** Set by `listen`, under `--inspect`. */
  devTools: DevToolsServer | undefined;
  /** Resolves on Ctrl-C or `realm destroy .`. */
  readonly askedToEnd: Promise<void>;
  readonly #flags: RunFlags;
  #server: ControlServer | undefined;
  #hasBusyGuard = false;
  #end = (): void => {};

  /** A debugger's console has its own use for signals. */
  constructor(flags: RunFlags, { isDebugged = false } = {}) {
    this.#flags = flags;
    const ended = new Promise<void>((resolve) => {
      this.#end = resolve;
    });
    this.askedToEnd = isDebugged ? ended : Promise.race([ended, interruption({ needsReader: !flags.detach })]);
  }

  /** What other commands call this realm, if they can reach it. */
  get name(): string | undefined {
    return this.#server?.realm.name;
  }

  end(): void {
    this.#end();
  }

  /** Starts the busy guard with the first program of the user's own. Bundled components do not need its thread. */
  guardAgainstBusyPrograms(realm: Realm): void {
    const unsubscribe = realm.events.subscribe(() => {
      if (!this.#hasBusyGuard && !runsUserProgram(realm)) return;
      unsubscribe();
      if (!this.#hasBusyGuard) startBusyGuard();
      this.#hasBusyGuard = true;
    });
  }

  /** Throws `UserError` if the flags ask for what cannot be done. */
  async listen(root: string): Promise<void> {
    await this.#list(root);
    // Second, so that a name that is taken does not cost its realm the trace that it is writing.
    const { trace } = this.#flags;
    if (trace !== undefined) this.tracing = (await import("./tracing.ts")).openTracing(trace);
    if (this.#flags.inspect)
      this.devTools = await (await import("./inspect.ts")).openInspector(root, this.#flags, this.askedToEnd);
  }

  /** Lists the realm for other commands to find. */
  async #list(root: string): Promise<void> {
    const { name, detach, keepAlive, watch, limbo } = this.#flags;
    const isNeeded = detach || name !== undefined;
    if (!isNeeded && !keepAlive && !watch && !limbo) return;
    const { ControlServer } = await import("../../tools/control/index.ts");
    try {
      this.#server = await ControlServer.open({ root, name }, { current: () => this.current, end: this.#end });
    } catch (error) {
      if (isNeeded || !(error instanceof UserError)) throw error;
      printNotice(`warning: other commands will not find this realm: ${error.message}`);
    }
  }

  /** For a detached realm that has started. If nobody is left to learn its name, it ends. */
  async announce(realm: Realm): Promise<void> {
    const { settled } = await import("../../tools/control/index.ts");
    await settled(realm);
    const faults = realm.faults.map(({ moniker, code, message }) => ({ moniker, code, message }));
    if (!this.#server || !(await announce({ ...this.#server.realm, faults }))) this.#end();
  }

  async close(): Promise<void> {
    try {
      this.devTools?.close();
      this.tracing?.close();
    } finally {
      await this.#server?.close();
    }
  }
}
