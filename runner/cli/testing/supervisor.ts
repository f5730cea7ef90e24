import { type ChildProcess, fork } from "node:child_process";
import module from "node:module";
import { packagePath, UserError } from "../../source/index.ts";
import type { Interruption, RunBatch } from "../../testing/suites/run-suite.ts";
import { DEFAULT_TIMEOUT, setUpTimeout } from "../../testing/suites/suite-options.ts";
import type { ManifestFlags } from "../options.ts";
import { type Reply, ReplyFile, type Request } from "./messages.ts";

/** How long after a timeout the process has to report it, before it is taken to be in a loop. */
const GRACE_MS = 1000;
const POLL_MS = 50;

interface TestProcess {
  readonly child: ChildProcess;
  readonly replies: ReplyFile;
}

/** Runs realms in a child process, so that a case which loops for ever or runs out of memory cannot end the run. */
export class Supervisor implements Disposable {
  readonly #flags: ManifestFlags;
  #process: TestProcess | undefined;
  readonly #kill = (): void => this.#end((child) => child.kill("SIGKILL"));

  constructor(flags: ManifestFlags) {
    this.#flags = flags;
    process.on("exit", this.#kill);
  }

  /** The test components that these paths name. Throws `UserError`. */
  async find(paths: readonly string[]): Promise<readonly string[]> {
    const replies: Reply[] = [];
    const interruption = await this.#ask(
      { type: "find", paths, flags: this.#flags },
      (reply) => replies.push(reply),
      () => 0,
    );
    const [answer] = replies;
    if (answer?.type === "found") return answer.manifests;
    throw new UserError(answer?.type === "error" ? answer.message : String(interruption?.reason));
  }

  readonly runBatch: RunBatch = (batch, emit) => {
    const { timeout = DEFAULT_TIMEOUT } = batch.options;
    let running = 0;
    const onReply = (reply: Reply): void => {
      if (reply.type === "started") running++;
      if (reply.type === "finished") running--;
      if (reply.type !== "found") emit(reply);
    };
    const patience = (): number => (running > 0 ? timeout : setUpTimeout(batch.options));
    return this.#ask({ type: "batch", batch, flags: this.#flags }, onReply, patience);
  };

  [Symbol.dispose](): void {
    process.off("exit", this.#kill);
    this.#end((child) => child.connected && child.disconnect());
  }

  /** `patience` gives the seconds within which the next reply is due, or 0 for no limit. */
  #ask(request: Request, onReply: (reply: Reply) => void, patience: () => number): Promise<Interruption | undefined> {
    if (!this.#process?.child.connected) this.#kill();
    this.#process ??= startProcess();
    const { child, replies } = this.#process;
    return new Promise((resolve) => {
      // Counted in polls, so that the time for which the whole command was suspended is left out.
      let silentPolls = 0;
      const read = (): void => {
        for (const reply of replies.read()) {
          silentPolls = 0;
          onReply(reply);
        }
      };
      const end = (interruption?: Interruption): void => {
        clearInterval(timer);
        child.off("message", onDone).off("close", onClose).off("error", onError);
        read();
        if (interruption) this.#kill();
        resolve(interruption);
      };
      const timer = setInterval(() => {
        read();
        const seconds = patience();
        if (seconds === 0 || silentPolls++ * POLL_MS < seconds * 1000 + GRACE_MS) return;
        const lost = "so the realm and its log are lost; with --isolate they are kept";
        end({
          outcome: "timed_out",
          reason: `a program did not give up the thread within the timeout of ${seconds} s, ${lost}`,
        });
      }, POLL_MS);
      const onDone = (): void => end();
      const onClose = (code: number | null, signal: string | null): void =>
        end({ outcome: "failed", reason: `the process that ran the realm ended with ${signal ?? `code ${code}`}` });
      const onError = ({ message }: Error): void =>
        end({ outcome: "failed", reason: `the process that runs realms cannot be reached: ${message}` });
      child.on("message", onDone).on("close", onClose).on("error", onError).send(request);
    });
  }

  #end(how: (child: ChildProcess) => unknown): void {
    if (!this.#process) return;
    how(this.#process.child);
    this.#process.replies.close();
    this.#process = undefined;
  }
}

function startProcess(): TestProcess {
  const replies = new ReplyFile();
  // Node 22.8 and later have a cache of compiled code, which the command has turned on for itself.
  const cache = (module as { getCompileCacheDir?: () => string | undefined }).getCompileCacheDir?.();
  const child = fork(packagePath("dist", "test-process.js"), {
    // Whatever gets past the realm's log must not end up in a JSON document.
    stdio: ["ignore", 2, 2, "ipc", replies.fd],
    // Seeing a terminal, `node:assert` would colour its message, and the report would show the codes as text.
    env: { ...(cache && { NODE_COMPILE_CACHE: cache }), ...process.env, NO_COLOR: "1", FORCE_COLOR: undefined },
  });
  return { child, replies };
}
