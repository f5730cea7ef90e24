import { Suite } from "../../../generated/fidl/fuchsia.test.ts";
import { createEndpoints, onClosed, type ProxyOf } from "../../fidl/bindings/index.ts";
import { unwatched } from "../../host/index.ts";
import { host, type Waiter, type Zx } from "../../kernel/index.ts";
import { formatLogRecord, isAtLeast, type LogRecord, type Severity } from "../../manager/index.ts";
import { SUITE_PROTOCOL, type TestCase } from "../../program/index.ts";
import { describeStuck, Realm } from "../../realm/index.ts";
import { UserError, withCommas } from "../../source/index.ts";
import { brokenRoutesOf, describeRoute } from "../realm-error.ts";
import { Watchdog } from "../watchdog.ts";
import { type OpenedSuite, severityAllowedBy } from "./open-suite.ts";
import { type CaseResult, isFailure, type Outcome, section } from "./results.ts";
import { CaseInvocation, listCases } from "./suite-client.ts";
import { DEFAULT_TIMEOUT, type SuiteRealmOptions, setUpTimeout } from "./suite-options.ts";

/** How many turns a realm that stays busy gets to deliver a finished case's last output. */
const SETTLING_TURNS = 1000;
const [KEPT_RECORDS, SHOWN_ERRORS] = [200, 20];

/** A wait that will never end, or has taken too long. */
class Unfinished extends UserError {}

/** One realm of a test component, and the client of its `fuchsia.test.Suite`. */
export class SuiteRealm {
  /** Set once a case has been left without a verdict. It may still be running, so later ones need a new realm. */
  isSpoiled = false;
  readonly #realm: Realm;
  readonly #options: SuiteRealmOptions;
  readonly #zx: Zx;
  readonly #waiters = new Set<Waiter>();
  readonly #watchdog: Watchdog;
  /** Each case that is running has a connection to itself, since a suite may serve a connection's requests in turn. */
  readonly #idleConnections = new Set<ProxyOf<Suite>>();
  readonly #running = new Set<{ readonly name: string }>();
  /** The records that are more severe than allowed. */
  #severe = new Lines(SHOWN_ERRORS);
  #maxSeverity: Severity | undefined;

  constructor(suite: OpenedSuite, options: SuiteRealmOptions) {
    const { project, root } = suite;
    const { seed, time = "virtual", isolate, minSeverityLogs } = options;
    this.#maxSeverity = options.maxSeverityLogs;
    this.#options = options;
    this.#realm = new Realm({ project, root, seed, time, isolate });
    this.#zx = this.#realm.kernel.startHostProcess("the test manager");
    this.#watchdog = new Watchdog(this.#realm, this.#waiters, Number.POSITIVE_INFINITY, (why) => new Unfinished(why));
    if (minSeverityLogs) this.#realm.logs.setInterest(() => true, minSeverityLogs);
    this.#realm.logs.subscribe((record) => {
      // Finding the test's packages may read many build files, so that waits for an error.
      if (isAtLeast(record.severity, "error")) this.#maxSeverity ??= severityAllowedBy(suite);
      if (isAtLeast(this.#maxSeverity ?? "warn", record.severity)) return;
      const during = Array.from(this.#running, ({ name }) => JSON.stringify(name)).join(" and ");
      this.#severe.add(record, during ? `during ${during}: ` : "");
    });
  }

  /** Starts the test component. Throws `UserError` if it cannot start, or does not list its cases. */
  async start(): Promise<TestCase[]> {
    const { lifecycle, root, logs } = this.#realm;
    const seconds = setUpTimeout(this.#options);
    try {
      await this.#await("the test component to start", seconds, lifecycle.start(root, { type: "root" }));
      using suite = this.#connect();
      return await this.#await("the list of cases", seconds, listCases(this.#zx, suite));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      await this.#settle();
      // They are shown here, and are no second failure.
      this.#severe = new Lines(SHOWN_ERRORS);
      const diagnostics = logs.records().flatMap((record) => record.diagnostics ?? []);
      if (diagnostics.length > 0) throw new UserError(diagnostics);
      const log = section("Log", logs.records().slice(-KEPT_RECORDS).map(formatLogRecord));
      throw new UserError([error.message, ...log, ...section("Broken routes", this.#brokenRoutes())].join("\n"));
    }
  }

  async run(name: string): Promise<CaseResult> {
    const { seed, timeout = DEFAULT_TIMEOUT, runDisabled = false, args = [] } = this.#options;
    const began = host.nanoseconds();
    const logs = new Lines(KEPT_RECORDS);
    const unsubscribe = this.#realm.logs.subscribe((record) => logs.add(record));
    const running = { name };
    this.#running.add(running);
    const [suite = this.#connect()] = this.#idleConnections;
    this.#idleConnections.delete(suite);
    const options = { includeDisabledTests: runDisabled, arguments: [...args] };
    const { verdict, stdout, stderr } = new CaseInvocation(this.#zx, suite, name, options);
    const ending = await this.#await(`the case "${name}"`, timeout, verdict).then(
      (outcome) => ({ outcome }),
      (error: unknown): { outcome: Outcome; reason: string } => {
        if (!(error instanceof UserError)) throw error;
        this.isSpoiled = true;
        return { outcome: error instanceof Unfinished ? "timed_out" : "failed", reason: error.message };
      },
    );
    this.#idleConnections.add(suite);
    onClosed(suite, () => this.#idleConnections.delete(suite));
    await this.#settle();
    unsubscribe();
    this.#running.delete(running);
    return {
      name,
      ...ending,
      milliseconds: Number(host.nanoseconds() - began) / 1e6,
      stdout: stdout.text(),
      stderr: stderr.text(),
      logs: logs.lines(),
      brokenRoutes: isFailure(ending) ? this.#brokenRoutes() : [],
      seed,
    };
  }

  /** The failure for the records since the last call that were more severe than allowed, if there were any. */
  takeSevereLogs(): string | undefined {
    const { worst } = this.#severe;
    const lines = this.#severe.lines();
    if (!worst) return undefined;
    this.#severe = new Lines(SHOWN_ERRORS);
    const { seed } = this.#options;
    const title = `the realm logged above ${this.#maxSeverity}${seed === undefined ? "" : `, with seed ${seed}`}`;
    return [...section(title, lines), `if that is expected, allow it with --max-severity-logs ${worst}`].join("\n");
  }

  programFiles(): string[] {
    return this.#realm.programFiles();
  }

  destroy(): Promise<void> {
    this.#watchdog.stop();
    return this.#realm.shutDown();
  }

  #connect(): ProxyOf<Suite> {
    const { proxy, server } = createEndpoints(this.#zx, Suite);
    this.#realm.openExposed(".", SUITE_PROTOCOL, server);
    return proxy;
  }

  #settle(): Promise<void> {
    return this.#realm.kernel.scheduler.settle(SETTLING_TURNS);
  }

  #brokenRoutes(): string[] {
    return brokenRoutesOf(this.#realm).map(describeRoute);
  }

  /** Rejects with `Unfinished` once nothing more can happen, or after `seconds` of the host's time unless that is 0. */
  async #await<T>(what: string, seconds: number, work: Promise<T>): Promise<T> {
    let fail = (_: Error): void => {};
    const waiter: Waiter = { describe: () => [what], fail: (error) => fail(error) };
    const giveUp = async (): Promise<void> => fail(new Unfinished(await this.#describeTimeout(seconds)));
    const timer = seconds > 0 ? unwatched(host.setTimeout(giveUp, seconds * 1000)) : undefined;
    this.#waiters.add(waiter);
    this.#watchdog.noteWait();
    try {
      return await new Promise<T>((resolve, reject) => {
        fail = reject;
        work.then(resolve, reject);
      });
    } finally {
      host.clearTimeout(timer);
      this.#waiters.delete(waiter);
    }
  }

  async #describeTimeout(seconds: number): Promise<string> {
    // A worker that is in a loop cannot say what it is doing.
    const silence = new Promise<[]>((resolve) => unwatched(host.setTimeout(resolve, 200, [])).unref());
    const activities = await Promise.race([this.#realm.activities(), silence]);
    const waiting = activities.filter(({ isDueToReturn, waits }) => isDueToReturn || waits.length > 0);
    return [`it did not finish within the timeout of ${seconds} s`, ...waiting.map(describeStuck)].join("\n  ");
  }
}

/** The last records of some part of the log. */
class Lines {
  worst: Severity | undefined;
  readonly #most: number;
  readonly #records: [prefix: string, LogRecord][] = [];
  #count = 0;

  constructor(most: number) {
    this.#most = most;
  }

  add(record: LogRecord, prefix = ""): void {
    if (this.#records.push([prefix, record]) > this.#most) this.#records.shift();
    if (isAtLeast(record.severity, this.worst ?? "trace")) this.worst = record.severity;
    this.#count++;
  }

  lines(): string[] {
    const omitted = this.#count - this.#records.length;
    const note = omitted > 0 ? [`(${withCommas(omitted)} records before these are left out)`] : [];
    return [...note, ...this.#records.map(([prefix, record]) => prefix + formatLogRecord(record))];
  }
}
