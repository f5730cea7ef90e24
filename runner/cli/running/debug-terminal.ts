import { readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { clearLine, createInterface, cursorTo, type Interface, type ReadLineOptions } from "node:readline";
import type { DebugConsole } from "../../tools/debugger/console/index.ts";
import { aroundOutput, print } from "../output.ts";

const PROMPT = "[zxdb] ";
const HISTORY_SIZE = 500;
const INTERRUPTED = 130;
/** As in zxdb, an empty line repeats one of these. */
const REPEATABLE = /^(s|step|n|next|fi|finish)$/;

/** Gives a console its lines: from `-e`, and then from a person at a terminal, or else from stdin. */
export class Terminal {
  readonly #isInteractive = Boolean(process.stdin.isTTY && process.stdout.isTTY);
  #reader: Interface | undefined;
  #isPrompting = false;
  #isRealmRunning = false;

  /** A run ends when the host has nothing left to do, so waiting for input must not count. A stop does. */
  async whileRunning<T>(run: () => Promise<T>): Promise<T> {
    this.#setRunning(true);
    return run().finally(() => this.#setRunning(false));
  }

  /** Resolves on `quit`, at the end of input, or on a signal that asks for the end. */
  async converse(zxdb: DebugConsole, script: readonly string[] | undefined): Promise<void> {
    let wasAsked = false;
    const askedToEnd = new Promise<void>((resolve) => {
      const end = (): void => {
        if (wasAsked) process.exit(INTERRUPTED);
        wasAsked = zxdb.hasQuit = true;
        resolve();
      };
      process.on("SIGINT", () =>
        this.#isInteractive && !zxdb.hasQuit && zxdb.canPause ? void zxdb.execute("pause") : end(),
      );
      process.on("SIGTERM", end).on("SIGHUP", end).stdout.once("error", end);
    });
    const follow = async (): Promise<void> => {
      await this.#follow(zxdb, script ?? []);
      if (zxdb.hasQuit) return;
      if (this.#isInteractive) await this.#interact(zxdb);
      else if (!script) await this.#follow(zxdb, this.#open({}));
    };
    await Promise.race([follow(), askedToEnd]);
    if (this.#isPrompting) process.stdout.write("\n");
    this.#isPrompting = false;
    this.#reader?.close();
  }

  async #follow(zxdb: DebugConsole, lines: Iterable<string> | AsyncIterable<string>): Promise<void> {
    for await (const line of lines) {
      if (line.trim() !== "") print(PROMPT + line);
      await zxdb.execute(line);
      if (zxdb.hasQuit) return;
    }
  }

  async #interact(zxdb: DebugConsole): Promise<void> {
    const file = join(homedir(), ".realm_debug_history");
    const history = attempt(() => readFileSync(file, "utf8").split("\n").filter(Boolean).reverse()) ?? [];
    const completer = (line: string): [string[], string] => zxdb.complete(line);
    const reader = this.#open({
      output: process.stdout,
      prompt: PROMPT,
      completer,
      history,
      historySize: HISTORY_SIZE,
    });
    reader.on("history", (lines) =>
      attempt(() => writeFileSync(file, `${lines.toReversed().join("\n")}\n`, { mode: 0o600 })),
    );
    // Ctrl-C drops what has been typed; with nothing typed it pauses, and with nothing to pause it quits.
    reader.on("SIGINT", () => {
      if (reader.line === "") return void process.emit("SIGINT", "SIGINT");
      reader.write(null, { ctrl: true, name: "e" });
      reader.write(null, { ctrl: true, name: "u" });
    });
    aroundOutput((write) => {
      if (this.#isPrompting) {
        cursorTo(process.stdout, 0);
        clearLine(process.stdout, 0);
      }
      write();
      if (this.#isPrompting) reader.prompt(true);
    });
    const prompt = (): void => {
      this.#isPrompting = true;
      reader.prompt(true);
    };
    let last = "";
    prompt();
    for await (const line of reader) {
      this.#isPrompting = false;
      last = line.trim() || (REPEATABLE.test(last) ? last : "");
      await zxdb.execute(last, { waits: false });
      if (zxdb.hasQuit) return;
      prompt();
    }
  }

  #open(options: Omit<ReadLineOptions, "input">): Interface {
    this.#reader = createInterface({ ...options, input: process.stdin });
    this.#setRunning(this.#isRealmRunning);
    return this.#reader;
  }

  #setRunning(isRunning: boolean): void {
    this.#isRealmRunning = isRunning;
    // A file has neither method, and needs none.
    if (this.#reader) process.stdin[isRunning ? "unref" : "ref"]?.();
  }
}

/** History is a convenience, so a home folder that cannot be used is no fault. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
