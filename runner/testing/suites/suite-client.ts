// The client's side of `fuchsia.test.Suite`.
import {
  CaseIterator,
  CaseListener,
  Status as CaseStatus,
  RunListener,
  type RunOptions,
  type Suite,
} from "../../../generated/fidl/fuchsia.test.ts";
import { close, createEndpoints, createEnds, onClosed, type ProxyOf, serve } from "../../fidl/bindings/index.ts";
import { Signals, type Socket, Status, type Zx, ZxError } from "../../kernel/index.ts";
import type { TestCase, Verdict } from "../../program/index.ts";
import { UserError, withCommas } from "../../source/index.ts";

const VERDICTS = {
  [CaseStatus.PASSED]: "passed",
  [CaseStatus.FAILED]: "failed",
  [CaseStatus.SKIPPED]: "skipped",
} as const;
/** So that an iterator which never ends does not fill the memory. */
const MAX_CASES = 1_000_000;
/** Of each of a case's two streams. The end is kept, since that is where an assertion is. */
const MAX_OUTPUT_BYTES = 2 ** 20;

/** Throws `UserError` if the suite does not give them. */
export async function listCases(zx: Zx, suite: ProxyOf<Suite>): Promise<TestCase[]> {
  const { proxy, server } = createEndpoints(zx, CaseIterator);
  using iterator = proxy;
  const all: TestCase[] = [];
  suite.getTests({ iterator: server });
  while (all.length <= MAX_CASES) {
    const { cases } = await iterator.getNext().catch((error: unknown) => {
      throw error instanceof ZxError ? new UserError(`its cases cannot be listed: ${reasonOf(error)}`) : error;
    });
    if (cases.length === 0) return all;
    for (const { name, enabled = true } of cases) {
      if (name === undefined) throw new UserError("it lists a case that has no name");
      all.push({ name, enabled });
    }
  }
  throw new UserError(`it lists more than ${withCommas(MAX_CASES)} cases`);
}

/** One `Run` of one case. */
export class CaseInvocation {
  readonly stdout = new Output();
  readonly stderr = new Output();
  /** It waits for the end of the run too. Rejects with `UserError` if the suite gives no verdict. */
  readonly verdict: Promise<Verdict>;

  constructor(zx: Zx, suite: ProxyOf<Suite>, name: string, options: RunOptions) {
    const { client, server } = createEnds(zx, RunListener);
    this.verdict = new Promise((resolve, reject) => {
      let finished: Promise<Verdict | ZxError> | undefined;
      const run = serve(RunListener, server, {
        onTestCaseStarted: ({ invocation, stdHandles: { out, err }, listener }) => {
          if (finished || invocation.name !== name)
            return reject(new UserError(`the suite started "${invocation.name}", which was not asked for`));
          void this.stdout.readFrom(out);
          void this.stderr.readFrom(err);
          finished = new Promise((settle) => {
            const connection = serve(CaseListener, listener, {
              finished({ result: { status } }) {
                settle(status ? VERDICTS[status] : new ZxError(Status.INVALID_ARGS, "its result has no status"));
                close(connection);
              },
            });
            onClosed(connection, settle);
          });
        },
        onFinished: (): void => close(run, Status.OK),
      });
      onClosed(run, async (closure) => {
        const verdict = await finished;
        if (typeof verdict === "string") resolve(verdict);
        else if (verdict) reject(new UserError(`the suite gave no verdict: ${reasonOf(verdict)}`));
        else reject(new UserError(`the suite did not start the case${closure.status ? `: ${reasonOf(closure)}` : ""}`));
      });
    });
    suite.run({ tests: [{ name }], options, listener: client });
  }
}

/** What a case writes to one of its sockets. */
class Output {
  readonly #chunks: Uint8Array[] = [];
  #bytes = 0;
  #dropped = 0;

  async readFrom(socket: Socket | undefined): Promise<void> {
    using _ = socket;
    try {
      while (socket && (await socket.wait(Signals.READABLE | Signals.PEER_CLOSED)) & Signals.READABLE)
        this.#add(socket.read());
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
    }
  }

  text(): string {
    const text = Buffer.concat(this.#chunks).toString();
    return this.#dropped > 0 ? `(${withCommas(this.#dropped)} bytes before these are left out)\n${text}` : text;
  }

  #add(chunk: Uint8Array): void {
    this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    while (this.#bytes - this.#dropped > MAX_OUTPUT_BYTES) this.#dropped += this.#chunks.shift()?.length ?? 0;
  }
}

function reasonOf({ detail, message }: ZxError): string {
  return detail ?? message;
}
