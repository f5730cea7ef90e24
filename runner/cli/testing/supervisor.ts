import { type ChildProcess, fork } from "node:child_process";
import { packagePath, UserError } from "../../source/index.ts";
import type { Interruption, RunBatch } from "../../testing/suites/run-suite.ts";
import { DEFAULT_TIMEOUT, setUpTimeout } from "../../testing/suites/suite-options.ts";
import type { ManifestFlags } from "../options.ts";
import type { Reply, Request } from "./messages.ts";

/** How long after a timeout the process has to report it, before it is taken to be in a loop. */
const GRACE_MS = 1000;

/** Runs realms in a child process, so that a case which loops for ever or runs out of memory cannot end the run. */
export class Supervisor implements Disposable {
  readonly #flags: ManifestFlags;
  #child: ChildProcess | undefined;
  readonly #kill = (): void => {
    this.#child?.kill("SIGKILL");
    this.#child = undefined;
  };

  constructor(flags: ManifestFlags) {
    this.#flags = flags;
    process.on("exit", this.#kill);
  }

  /** The test components that these paths name. Throws `UserError`. */
  async find(paths: readonly string[]): Promise<readonly string[]> {
    let answer: Reply | undefined;
    const interruption = await this.#ask({ type: "find", paths, flags: this.#flags }, (reply) => {
      answer = reply;
      return 0;
    });
    if (answer?.type === "found") return answer.manifests;
    throw new UserError(answer?.type === "error" ? answer.message : String(interruption?.reason));
  }

  readonly runBatch: RunBatch = (batch, emit) => {
    const { timeout = DEFAULT_TIMEOUT } = batch.options;
    const setUp = setUpTimeout(batch.options);
    let running = 0;
    const onReply = (reply: Reply): number => {
      if (reply.type === "started") running++;
      if (reply.type === "finished") running--;
      if (reply.type !== "found" && reply.type !== "done") emit(reply);
      return running > 0 ? timeout : setUp;
    };
    return this.#ask({ type: "batch", batch, flags: this.#flags }, onReply, setUp);
  };

  [Symbol.dispose](): void {
    process.off("exit", this.#kill);
    if (this.#child?.connected) this.#child.disconnect();
    this.#child = undefined;
  }

  /** `onReply` gives the seconds within which the next reply is due, or 0 for no limit. */
  #ask(request: Request, onReply: (reply: Reply) => number, first = 0): Promise<Interruption | undefined> {
    // Whatever gets past the realm's log must not end up in a JSON document.
    if (!this.#child?.connected)
      this.#child = fork(packagePath("dist", "test-process.js"), { stdio: ["ignore", 2, 2, "ipc"] });
    const child = this.#child;
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined;
      const end = (interruption?: Interruption): void => {
        clearTimeout(timer);
        child.off("message", onMessage).off("close", onClose).off("error", onError);
        if (interruption) this.#kill();
        resolve(interruption);
      };
      const expectWithin = (seconds: number): void => {
        clearTimeout(timer);
        const reason = `a program did not give up the thread within the timeout of ${seconds} s, so the realm and its log are lost; with --isolate they are kept`;
        if (seconds > 0) timer = setTimeout(end, seconds * 1000 + GRACE_MS, { outcome: "timed_out", reason });
      };
      const onMessage = (reply: Reply): void => (reply.type === "done" ? end() : expectWithin(onReply(reply)));
      const onClose = (code: number | null, signal: string | null): void =>
        end({ outcome: "failed", reason: `the process that ran the realm ended with ${signal ?? `code ${code}`}` });
      const onError = ({ message }: Error): void =>
        end({ outcome: "failed", reason: `the process that runs realms cannot be reached: ${message}` });
      child.on("message", onMessage).on("close", onClose).on("error", onError).send(request);
      expectWithin(first);
    });
  }
}
