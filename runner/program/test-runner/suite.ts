// A suite from inside its own process.
import { inspect } from "node:util";
import type { Protocol } from "../../fidl/bindings/index.ts";
import type { Channel } from "../../kernel/index.ts";
import type { Context, Program, Publisher } from "../context/types.ts";
import { type CaseRequest, LOG_TAG, RUNNER_HANDLE, SKIPPED, SUITE_PROTOCOL } from "./exchange.ts";
import type { TestCase } from "./test-program.ts";

/** A case has all of a component's context but its outgoing directory. */
export interface CaseContext extends Omit<Context, keyof Publisher> {
  /** Ends the case at once, as skipped. */
  skip(reason?: string): never;
}

/** A case passes if it returns, and fails if it throws. */
export type CaseFunction = (ctx: CaseContext) => unknown;

export interface CaseDefinition {
  readonly run: CaseFunction;
  /** A disabled case is skipped, unless `--run-disabled` is given. Default false. */
  readonly disabled?: boolean;
}

const MAX_NAME_BYTES = 2048;
const NO_PUBLISHER: Record<keyof Publisher, () => never> = {
  serve: refuseToServe,
  accept: refuseToServe,
  serveService: refuseToServe,
  withdrawService: refuseToServe,
  serveDirectory: refuseToServe,
  serveDictionary: refuseToServe,
};
/** Connections are only passed on, so no program has to load the protocol's bindings. */
const SUITE = { kind: "protocol", discoverableName: SUITE_PROTOCOL } as Protocol;

const ownedByCase = new WeakMap<object, readonly AsyncDisposable[]>();

/** Declares a test component's cases, to be the default export of its module. Each is a new run of the module. */
export function suite(cases: Readonly<Record<string, CaseFunction | CaseDefinition>>): Program {
  if (typeof cases !== "object" || cases === null || Array.isArray(cases))
    throw new TypeError('suite() takes an object of cases: suite({ "it works": (ctx) => { … } })');
  return async (ctx) => {
    const runner = ctx.takeHandle(RUNNER_HANDLE) as Channel | undefined;
    if (!runner) {
      throw new Error(
        `this program is a suite, but its manifest does not declare and expose the protocol "${SUITE_PROTOCOL}"; ` +
          'a test runner\'s shard does both: include: ["sys/testing/elf_test_runner.shard.cml"]',
      );
    }
    const request = runner.tryRead();
    if (!request) return offerCases(ctx, runner, cases);
    const { name, numberedHandles } = JSON.parse(Buffer.from(request.bytes).toString()) as CaseRequest;
    const { run } = definitionOf(name, cases[name]);
    try {
      await run(contextOfCase(ctx, runner, new Set(numberedHandles)));
    } finally {
      for (const owned of ownedByCase.get(ctx)?.toReversed() ?? []) await owned[Symbol.asyncDispose]();
    }
  };
}

/** Has something disposed of once the case that has this context returns or throws. */
export function disposeAfterCase(ctx: object, owned: AsyncDisposable): void {
  ownedByCase.set(ctx, [...(ownedByCase.get(ctx) ?? []), owned]);
}

function offerCases(ctx: Context, runner: Channel, cases: object): void {
  const list = Object.entries(cases).map(
    ([name, given]): TestCase => ({ name, enabled: !definitionOf(name, given).disabled }),
  );
  const json = Buffer.from(JSON.stringify(list));
  const vmo = ctx.zx.createVmo(json.length);
  vmo.write(0, json);
  runner.write(new Uint8Array(), [vmo]);
  ctx.accept(SUITE, (connection) => runner.send(new Uint8Array(), [connection]));
}

function definitionOf(name: string, given: unknown): CaseDefinition {
  if (name === "" || Buffer.byteLength(name) > MAX_NAME_BYTES || /\p{Surrogate}/u.test(name))
    throw new TypeError(
      `a case's name is 1 to ${MAX_NAME_BYTES} bytes of UTF-8, and ${inspect(name, { maxStringLength: 40 })} is not`,
    );
  const definition = (typeof given === "function" ? { run: given } : given) as CaseDefinition | undefined;
  if (typeof definition?.run === "function") return definition;
  throw new TypeError(`the case "${name}" must be a function or { run, disabled }, not ${inspect(given)}`);
}

function contextOfCase(ctx: Context, runner: Channel, untaken: Set<number>): CaseContext {
  const log = ctx.log.withTags(LOG_TAG);
  const skip = (reason?: string): never => {
    if (reason !== undefined) log.info("%s", reason);
    return ctx.exit(SKIPPED);
  };
  const takeHandle = (id: number): Channel | undefined => {
    if (!untaken.delete(id)) return undefined;
    const [client, server] = ctx.zx.createChannel();
    runner.send(Buffer.from(String(id)), [server]);
    return client;
  };
  return Object.assign(ctx, NO_PUBLISHER, { log, skip, takeHandle });
}

function refuseToServe(): never {
  throw new Error("a case cannot serve: as on Fuchsia, it has no outgoing directory; serve from a child");
}
