import { inspect } from "node:util";
import { bind, createEnds, type Endpoints, type Protocol, type ProxyOf, type Service } from "../fidl/bindings/index.ts";
import { type Files, filesOf } from "../io/index.ts";
import { ExceptionType, Status, waitFor, type Zx, ZxError } from "../kernel/index.ts";
import type { InspectData } from "../manager/diagnostics/inspect/hierarchy.ts";
import { type ComponentInstance, type Exit, type LogRecord, SEVERITIES, type Severity } from "../manager/index.ts";
import type { InstanceOptions, ServiceProxy } from "../program/index.ts";
import { type NameOption, nameOf } from "../program/index.ts";
import type { Realm } from "../realm/index.ts";
import { UserError } from "../source/index.ts";
import type { ChildRef } from "./builder/types.ts";
import { type Crashes, describeCrash } from "./crashes.ts";
import { type EventFilter, EventLog, type EventSequence, type RealmEvent, readSequence } from "./events.ts";
import { type InspectOptions, inspectOf } from "./inspect.ts";
import { Interception } from "./interception.ts";
import { leakedHandles } from "./leaks.ts";
import { checkOptions, type RealmOptions } from "./options.ts";
import { describeReport, RealmError, reportOn } from "./realm-error.ts";
import { DEFAULT_STEP_BUDGET, Watchdog } from "./watchdog.ts";

/** A moniker, or the child that a builder returned. */
export type InstanceRef = string | ChildRef;

export interface InterceptOptions extends NameOption {
  /** Only the connections of the component that has this moniker. Default: everyone's, the test's included. */
  readonly client?: InstanceRef;
}

/**
 * A running realm in a test. It shares nothing with any other. Dispose of it, or call `destroy`.
 * Any wait on it, a FIDL call included, rejects with `RealmError` once it can never end.
 */
export class TestRealm implements AsyncDisposable {
  /** Kernel objects and clocks, for the test's own process in this realm. */
  readonly zx: Zx;
  readonly seed: number | undefined;
  readonly #realm: Realm;
  readonly #crashes: Crashes;
  readonly #events: EventLog;
  readonly #watchdog: Watchdog;
  readonly #leaks: NonNullable<RealmOptions["leaks"]>;
  readonly #proxyKoids = new Set<bigint>();
  /** The last exit of each dynamic instance that is gone, so that a test need not race to ask for it. */
  readonly #lastExits = new Map<string, Exit>();
  #ended: Promise<RealmError | undefined> | undefined;
  #hasReported = false;
  #whyRebooted: string | undefined;

  /** @internal */
  constructor(
    realm: Realm,
    crashes: Crashes,
    { seed, stepBudget = DEFAULT_STEP_BUDGET, leaks = "warn" }: RealmOptions,
  ) {
    this.#realm = realm;
    this.#crashes = crashes;
    this.#events = new EventLog(realm);
    this.#leaks = leaks;
    this.seed = seed;
    this.zx = realm.kernel.startHostProcess("the test", {
      onWait: () => this.#watchdog.noteWait(),
      onDebugWrite: (message) => realm.logs.write("test", { severity: "warn", tags: ["fidl"], message }),
    });
    this.#watchdog = new Watchdog(realm, this.zx.caller.waiters, stepBudget, (summary) => this.#errorOf(summary));
    crashes.watch(realm);
    realm.events.subscribe(({ type, instance: { moniker, lastExit } }) => {
      if (type === "destroyed" && lastExit) this.#lastExits.set(moniker, lastExit);
    });
    void realm.rebooted.then((why) => {
      this.#whyRebooted = why;
      return this.#end();
    });
  }

  /** Connects to what the root, or the instance at `moniker`, exposes. A broken route closes the channel. */
  connect<P extends Protocol>(protocol: P, moniker: InstanceRef = ".", options?: NameOption): ProxyOf<P> {
    const [provider, name] = [monikerOf(moniker), nameOf(protocol, options)];
    const { proxy, server } = this.endpoints(protocol);
    this.#realm.openExposed(provider, name, server);
    return proxy;
  }

  /** The members of an instance of a service that the root, or the instance at `moniker`, exposes. */
  connectService<S extends Service>(
    service: S,
    moniker: InstanceRef = ".",
    options: InstanceOptions = {},
  ): ServiceProxy<S> {
    if (service?.kind !== "service") throw new TypeError("connectService takes a service from generated FIDL bindings");
    const provider = monikerOf(moniker);
    const { name = service.name, instance = "default" } = options;
    const connectors = Object.entries(service.members).map(([key, member]) => [
      key,
      () => {
        const { proxy, server } = this.endpoints(member.protocol);
        this.#realm.openExposed(provider, name, server, { path: [instance, member.name] });
        return proxy;
      },
    ]);
    return Object.fromEntries(connectors) as ServiceProxy<S>;
  }

  /** The files of a directory that the root, or the instance at `moniker`, exposes. A service lists its instances. */
  directory(name: string, moniker: InstanceRef = "."): Files {
    this.#requireUp();
    const provider = monikerOf(moniker);
    return filesOf(this.zx, { open: (request) => this.#realm.openExposed(provider, name, request.object, request) });
  }

  /** A new connection that goes nowhere yet: send `server` in a message, or serve it. */
  endpoints<P extends Protocol>(protocol: P): Endpoints<P> {
    this.#requireUp();
    const { client, server } = createEnds(this.zx, protocol);
    this.#proxyKoids.add(client.koid);
    return { proxy: bind(protocol, client), server };
  }

  /** Does nothing if the instance is running. Rejects, with the reason, if it cannot start. */
  async start(moniker: InstanceRef): Promise<void> {
    const instance = await this.#find(moniker);
    await this.#await(`${instance.label} to start`, this.#realm.lifecycle.start(instance, { type: "request" }));
  }

  async stop(moniker: InstanceRef): Promise<void> {
    const instance = await this.#find(moniker);
    await this.#await(`${instance.label} to stop`, this.#realm.lifecycle.stop(instance));
  }

  /**
   * How the instance's present run ends. If it is not running: how its last run ended, or else how its first will.
   * A crash that is reported here counts as expected.
   */
  async exited(ref: InstanceRef): Promise<Exit> {
    const moniker = monikerOf(ref);
    const finding = this.#realm.resolver.find(moniker);
    // A component's resolver may never answer.
    const found = this.#ended ? undefined : this.#await(`${moniker} to be resolved`, Promise.allSettled([finding]));
    const exiting = finding.then(
      (instance) => (instance.run ? undefined : instance.lastExit) ?? this.#nextExit(instance.moniker),
      (error: unknown) => {
        // A dynamic child may be gone already, or yet to be created.
        const normal = this.#realm.resolver.requirePossible(moniker);
        if (!normal.includes(":")) throw error;
        return this.#lastExits.get(normal) ?? this.#nextExit(normal);
      },
    );
    const [exit] = await Promise.all([exiting, found]);
    this.#crashes.noteSeen(exit);
    return exit;
  }

  /** The lifecycle events so far, oldest first. */
  events(): RealmEvent[] {
    return this.#events.all();
  }

  /** The first matching event that no earlier call returned, past or to come. A crash reported here counts as expected. */
  async nextEvent(filter: EventFilter = {}): Promise<RealmEvent> {
    if (Array.isArray(filter)) throw new TypeError("nextEvent takes one filter; for a sequence, use nextEvents");
    const [event] = await this.nextEvents([filter]);
    return event as RealmEvent;
  }

  /** As `nextEvent`, for events that come in this order. Those of an inner array may come in any order. */
  async nextEvents(sequence: EventSequence): Promise<RealmEvent[]> {
    const steps = readSequence(sequence, (moniker) => this.#realm.resolver.requirePossible(moniker));
    const events = await this.#events.next(steps, this.zx, () => this.#requireUp());
    for (const { exit } of events) if (exit) this.#crashes.noteSeen(exit);
    return events;
  }

  /** Resolves when nothing more can happen by itself. On virtual time, every timer has then fired. */
  idle(): Promise<void> {
    return this.#await("the realm to be idle", this.#realm.kernel.scheduler.idle());
  }

  /** On manual time, lets `duration` nanoseconds pass, and resolves when all that this sets off has run. */
  async advance(duration: bigint): Promise<void> {
    const { scheduler } = this.#realm.kernel;
    if (scheduler.clock.mode !== "manual") throw new UserError('advance needs a realm made with { time: "manual" }');
    if (typeof duration !== "bigint" || duration < 0n)
      throw new UserError("advance takes nanoseconds, as a bigint of 0 or more");
    this.#requireUp();
    await this.#await("the realm to be idle", scheduler.advance(duration));
  }

  logs(): LogRecord[] {
    return this.#realm.logs.records();
  }

  /**
   * A component's Inspect tree, below its root, once the realm has done what it can without time passing. Rejects with
   * `InspectError` if some of it cannot be read, and with the reason if there is none.
   */
  async inspect(moniker: InstanceRef, options: InspectOptions = {}): Promise<InspectData> {
    checkOptions(options, "inspect");
    const instance = await this.#find(moniker);
    return this.#await(`the Inspect data of ${instance.label}`, inspectOf(this.#realm, instance, options));
  }

  /** Asks a component's logger, through `LogSink`, for this severity and above, now and whenever it connects. */
  setLogInterest(moniker: InstanceRef, severity: Severity): void {
    if (!SEVERITIES.includes(severity)) throw new TypeError(`a severity is one of ${SEVERITIES.join(", ")}`);
    const wanted = this.#realm.resolver.requirePossible(monikerOf(moniker));
    this.#realm.logs.setInterest((each) => each === wanted, severity);
  }

  /** The files in a component's storage of this name, whether or not it is running. */
  async storage(moniker: InstanceRef, name = "data"): Promise<Files> {
    const instance = await this.#find(moniker);
    await this.#await(`${instance.label} to be resolved`, this.#realm.resolver.resolve(instance));
    return filesOf(this.zx, this.#realm.storageOf(instance, name));
  }

  /** Raises an exception in a running program, as an uncaught error would. The crash counts as expected. */
  async crash(moniker: InstanceRef): Promise<void> {
    const instance = await this.#find(moniker);
    const [thread] = instance.run?.execution?.controller.process?.threads ?? [];
    if (!thread) throw new UserError(`${instance.label} has no running program to crash`);
    this.#crashes.noteCaused(instance.moniker);
    thread.raise({ type: ExceptionType.GENERAL, summary: "the test crashed it" });
    // An exception handler, such as limbo, may be holding it.
    if (thread.isDead) await this.#await(`${instance.label} to end`, Promise.resolve(instance.run?.ended));
  }

  /** Lets the component crash, any number of times, without failing the test. */
  expectCrash(moniker: InstanceRef): void {
    this.#crashes.expect(this.#realm.resolver.requirePossible(monikerOf(moniker)));
  }

  /** Records, holds, delays or closes the connections of a route. */
  intercept(protocol: Protocol, options: InterceptOptions = {}): Interception {
    this.#requireUp();
    checkOptions(options, "intercept");
    const { client } = options;
    const name = nameOf(protocol, options);
    const user = client === undefined ? undefined : this.#realm.resolver.requirePossible(monikerOf(client));
    return new Interception(
      this.#realm,
      protocol,
      (each) => each.name === name && (client === undefined || each.user?.moniker === user),
    );
  }

  /** The broken routes, the end of the log and the seed, as they are attached to a `RealmError`. */
  report(): string {
    return describeReport(reportOn(this.#realm, this.seed));
  }

  /**
   * Shuts the realm down in dependency order. Whatever the test still waits for in it rejects. The first call rejects
   * with `RealmError` if an assertion failed in a mock, or a component crashed that was not expected to.
   */
  async destroy(): Promise<void> {
    const failure = await this.#end();
    if (!failure || this.#hasReported) return;
    this.#hasReported = true;
    throw failure;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.destroy();
  }

  #end(): Promise<RealmError | undefined> {
    this.#ended ??= this.#tearDown();
    return this.#ended;
  }

  async #tearDown(): Promise<RealmError | undefined> {
    const { waiters } = this.zx.caller;
    const leaked = this.#leaks === "ignore" ? undefined : leakedHandles(this.zx, this.#proxyKoids);
    this.#watchdog.stop();
    for (const waiter of waiters) waiter.disregard?.();
    await this.#realm.shutDown();
    // So that a wait for the realm to be idle is answered, and not failed.
    if (waiters.size > 0) await this.#realm.kernel.scheduler.idle();
    for (const waiter of waiters)
      waiter.fail(ZxError.stackless(Status.CANCELED, this.#withCause("the realm was destroyed")));

    const crashes = this.#crashes.unexpected();
    const leak = leaked && `the test left handles open in its realm: ${leaked}`;
    if (crashes.length > 0) return this.#errorOf(crashes.map(describeCrash).join("\n"), crashes[0]?.thrown);
    if (leak && this.#leaks === "fail") return this.#errorOf(leak);
    if (leak) console.warn(`realm-runner: ${leak}`);
    return undefined;
  }

  #find(ref: InstanceRef): Promise<ComponentInstance> {
    const moniker = monikerOf(ref);
    this.#requireUp();
    return this.#await(`${moniker} to be resolved`, this.#realm.resolver.find(moniker));
  }

  #nextExit(moniker: string): Promise<Exit> {
    this.#requireUp();
    return waitFor(
      this.zx.caller,
      () => `${moniker} to exit`,
      (onExit) => {
        const unsubscribe = this.#realm.events.subscribe((event) => {
          if (event.instance.moniker !== moniker || !("exit" in event)) return;
          unsubscribe();
          onExit(event.exit);
        });
        return unsubscribe;
      },
    );
  }

  /** Makes `work` one of the test's waits, which the watchdog can end. */
  async #await<T>(what: string, work: Promise<T>): Promise<T> {
    await waitFor<unknown>(
      this.zx.caller,
      () => what,
      (onSettled) => {
        work.then(onSettled, onSettled);
        return () => {};
      },
    );
    return work;
  }

  #requireUp(): void {
    if (this.#realm.kernel.rootJob.isDead)
      throw new ZxError(Status.BAD_STATE, this.#withCause("the realm has been destroyed"));
  }

  #withCause(ending: string): string {
    return this.#whyRebooted ? `${ending}: ${this.#whyRebooted}` : ending;
  }

  #errorOf(summary: string, cause?: unknown): RealmError {
    return new RealmError(summary, reportOn(this.#realm, this.seed), cause);
  }
}

function monikerOf(ref: InstanceRef): string {
  const moniker = typeof ref === "string" ? ref : ref?.moniker;
  if (typeof moniker !== "string") throw new TypeError(`expected a moniker or a builder's child, not ${inspect(ref)}`);
  return moniker;
}
