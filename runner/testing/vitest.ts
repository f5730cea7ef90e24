// `realm-runner/vitest`: a fixture and matchers. Nothing else in the package loads vitest.

import { test as base, expect, type TestAPI } from "vitest";
import { MethodError } from "../fidl/bindings/index.ts";
import { statusName, ZxError } from "../kernel/index.ts";
import { formatLogRecord, type LogRecord } from "../manager/index.ts";
import { RealmBuilder } from "./builder/realm-builder.ts";
import { type EventSequence, formatEvent, matchSequence, readSequence } from "./events.ts";
import type { InspectOptions } from "./inspect.ts";
import { launch } from "./launch.ts";
import type { RealmOptions } from "./options.ts";
import { RealmError } from "./realm-error.ts";
import type { InstanceRef, TestRealm } from "./test-realm.ts";

/** Realms made through these are destroyed when the test ends. If it has failed, their reports are added to it. */
export interface RealmFixtures {
  launch: typeof launch;
  builder: RealmBuilder;
}

type Track = (realm: Promise<TestRealm>) => Promise<TestRealm>;

class TrackedBuilder extends RealmBuilder {
  readonly #track: Track;

  constructor(track: Track) {
    super();
    this.#track = track;
  }

  override build(options?: RealmOptions): Promise<TestRealm> {
    return this.#track(super.build(options));
  }
}

export const test: TestAPI<RealmFixtures> = base.extend<RealmFixtures & { trackRealm: Track }>({
  async trackRealm({ task }, use) {
    const realms: TestRealm[] = [];
    await use(async (starting) => {
      const realm = await starting;
      realms.push(realm);
      return realm;
    });
    const [ownFailure] = task.result?.errors ?? [];
    if (ownFailure && ownFailure.name !== RealmError.name) {
      ownFailure.message += realms.map((realm) => `\n\n${realm.report()}`).join("");
    }
    // Thrown from a fixture, an error is reported beside the test's own and not in its place.
    const outcomes = await Promise.allSettled(realms.map((realm) => realm.destroy()));
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  },
  launch: ({ trackRealm }, use) => use((...args) => trackRealm(launch(...args))),
  builder: ({ trackRealm }, use) => use(new TrackedBuilder(trackRealm)),
}) as TestAPI<RealmFixtures>;

type LogFilter = Partial<Pick<LogRecord, "moniker" | "severity">>;

interface RealmMatchers {
  /** Of a realm: some record has this message, or one that matches. */
  toHaveLogged(message: string | RegExp, filter?: LogFilter): void;
  /** Of a realm: the component exits, or has exited, with this code. */
  toExitWith(moniker: InstanceRef, code: number): Promise<void>;
  /** Of a realm: its events so far include these, in this order. Those of an inner array may come in any order. */
  toHaveEvents(sequence: EventSequence): void;
  /** Of a realm: the component's Inspect tree has at least this in it, as `toMatchObject` judges. */
  toHaveInspect(moniker: InstanceRef, part: object, options?: InspectOptions): Promise<void>;
  /** Of a call: it rejects with a `ZxError` of this status. */
  toCloseWith(status: number): Promise<void>;
  /** Of a call: it rejects with this value of its method's declared error. */
  toFailWith(error: number): Promise<void>;
}

declare module "vitest" {
  // biome-ignore lint/suspicious/noExplicitAny: a merged interface must repeat vitest's own type parameter
  interface Matchers<T = any> extends RealmMatchers {}
}

const not = (isNot: boolean): string => (isNot ? "not " : "");

async function outcomeOf(call: Promise<unknown>): Promise<{ error?: unknown; text: string }> {
  return call.then(
    () => ({ text: "it succeeded" }),
    (error: unknown) => ({ error, text: `it rejected with ${String(error)}` }),
  );
}

expect.extend({
  toHaveLogged(realm: TestRealm, message: string | RegExp, { moniker, severity }: LogFilter = {}) {
    const matches = (record: LogRecord): boolean =>
      (typeof message === "string" ? record.message === message : record.message.search(message) >= 0) &&
      record.moniker === (moniker ?? record.moniker) &&
      record.severity === (severity ?? record.severity);
    const log = (): string => realm.logs().map(formatLogRecord).join("\n") || "(empty)";
    return {
      pass: realm.logs().some(matches),
      message: () =>
        `expected ${moniker ?? "the realm"} ${not(this.isNot)}to have logged ${this.utils.printExpected(message)}. The log:\n${log()}`,
    };
  },

  toHaveEvents(realm: TestRealm, sequence: EventSequence) {
    const events = realm.events();
    const match = matchSequence(events, readSequence(sequence));
    const wanted = "missing" in match ? match.description : "these events";
    return {
      pass: "events" in match,
      message: () =>
        `expected the realm ${not(this.isNot)}to have ${wanted}. Its events:\n${events.map(formatEvent).join("\n")}`,
    };
  },

  async toExitWith(realm: TestRealm, ref: InstanceRef, code: number) {
    const exit = await realm.exited(ref);
    const moniker = typeof ref === "string" ? ref : ref.moniker;
    const outcome = `it ${exit.cause} with ${exit.code}${exit.message ? `: ${exit.message}` : ""}`;
    return {
      pass: exit.code === code,
      message: () => `expected ${moniker} ${not(this.isNot)}to exit with ${code}; ${outcome}`,
    };
  },

  async toHaveInspect(realm: TestRealm, ref: InstanceRef, expected: object, options?: InspectOptions) {
    const actual = await realm.inspect(ref, options);
    const { iterableEquality, subsetEquality, printExpected, printReceived } = this.utils;
    const moniker = typeof ref === "string" ? ref : ref.moniker;
    return {
      pass: this.equals(actual, expected, [iterableEquality, subsetEquality]),
      message: () =>
        `expected the Inspect tree of ${moniker} ${not(this.isNot)}to have ${printExpected(expected)}. It is:\n${printReceived(actual)}`,
    };
  },

  async toCloseWith(call: Promise<unknown>, status: number) {
    const { error, text } = await outcomeOf(call);
    return {
      pass: error instanceof ZxError && error.status === status,
      message: () => `expected the call ${not(this.isNot)}to close with ${statusName(status)}; ${text}`,
    };
  },

  async toFailWith(call: Promise<unknown>, declared: number) {
    const { error, text } = await outcomeOf(call);
    return {
      pass: error instanceof MethodError && error.error === declared,
      message: () => `expected the call ${not(this.isNot)}to fail with the error ${declared}; ${text}`,
    };
  },
});

export { type DescribeSuiteOptions, describeSuite } from "./suites/in-vitest.ts";
export { expect };
