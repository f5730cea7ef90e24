// A program's console and its standard output and error, which all go to its log.
import { Console } from "node:console";
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { Writable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { format } from "node:util";
import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { Callee } from "../callers.ts";
import { divertWrite, WRITES } from "../descriptors.ts";
import type { Patcher } from "../patcher.ts";
import { type Logger, perScope, printAsProgram, type Scope } from "../scope.ts";

type Level = Exclude<keyof Logger, "withTags" | "withKeys">;

type Chunk = [fd: 1 | 2, bytes: Uint8Array];

const LEVELS = {
  log: "info",
  info: "info",
  debug: "debug",
  warn: "warn",
  error: "error",
  trace: "trace",
  assert: "error",
  dir: "info",
  dirxml: "info",
  table: "info",
  count: "info",
  countReset: "info",
  group: "info",
  groupCollapsed: "info",
  groupEnd: "info",
  time: "info",
  timeLog: "info",
  timeEnd: "info",
} as const satisfies Partial<Record<keyof Console, Level>>;

/** As Fuchsia's ELF runner forwards them. */
const STREAM_LEVELS = { 1: "info", 2: "warn" } as const;
/** A longer line is logged in parts, so that output with no newline cannot fill the memory. */
const LONGEST_LINE = 32 * 1024;

/** Turns what one program writes into log records. */
class Output {
  readonly #log: Logger;
  readonly #dropped: readonly (1 | 2)[];
  readonly #streams = {
    1: { decoder: new StringDecoder(), line: "" },
    2: { decoder: new StringDecoder(), line: "" },
  };
  #console: Console | undefined;
  #channel: BroadcastChannel | undefined;
  #level: Level = "info";

  constructor(scope: Scope) {
    this.#log = scope.log;
    this.#dropped = scope.droppedOutput ?? [];
    scope.onEnd(() => {
      this.flush();
      this.#channel?.close();
    });
  }

  /** The name of the channel on which the program's workers send their output. */
  channel(): string {
    if (!this.#channel) {
      this.#channel = new BroadcastChannel(randomUUID());
      this.#channel.onmessage = (event) => this.write(...(event as { data: Chunk }).data);
      this.#channel.unref();
    }
    return this.#channel.name;
  }

  /** Node's own `Console` does the formatting, and keeps the program's counters and indentation. */
  callConsole(method: keyof typeof LEVELS, args: unknown[], callee: Callee): void {
    const write = (text: string, _: string, done: () => void): void => {
      const fd = this.#level === "info" || this.#level === "debug" ? 1 : 2;
      if (!this.#dropped.includes(fd)) this.#log[this.#level](text.replace(/\n$/, ""));
      done();
    };
    this.#console ??= new Console({ stdout: new Writable({ write, decodeStrings: false }), colorMode: false });
    this.#level = LEVELS[method];
    if (method === "trace") this.#console.error(traceOf(args, callee));
    else Reflect.apply(this.#console[method], this.#console, args);
  }

  /** One record for each line. */
  write(fd: 1 | 2, chunk: string | NodeJS.ArrayBufferView): void {
    if (this.#dropped.includes(fd)) return;
    const stream = this.#streams[fd];
    const lines = (stream.line + stream.decoder.write(chunk)).split(/\r?\n/);
    stream.line = lines.pop() ?? "";
    for (const line of lines) this.#log[STREAM_LEVELS[fd]](line);
    if (stream.line.length > LONGEST_LINE) this.write(fd, "\n");
  }

  /** Logs what its workers have sent, and each line that has no newline yet. */
  flush(): void {
    const receive = (): { message: Chunk } | undefined =>
      this.#channel && receiveMessageOnPort(this.#channel as unknown as MessagePort);
    for (let sent = receive(); sent; sent = receive()) this.write(...sent.message);
    for (const fd of [1, 2] as const) if (this.#streams[fd].line) this.write(fd, "\n");
  }
}

/** What `console.trace` prints, from the frame that called `callee`. */
function traceOf(args: unknown[], callee: Callee): string | undefined {
  const trace: { name: string; message: string; stack?: string } = { name: "Trace", message: format(...args) };
  Error.captureStackTrace(trace, callee);
  return trace.stack;
}

export const outputOf = perScope((scope) => new Output(scope));

export function patchConsole(patcher: Patcher, { console, process }: typeof globalThis): void {
  for (const method of Object.keys(LEVELS) as (keyof typeof LEVELS)[]) {
    if (patcher.owns(console[method])) continue;
    divert(patcher, console, method, (output, args, callee) => output.callConsole(method, args, callee));
  }
  // winston writes to the console's streams, which a test runner replaces.
  const streams = [process.stdout, process.stderr, Reflect.get(console, "_stdout"), Reflect.get(console, "_stderr")];
  for (const [index, stream] of (streams as (Writable | undefined)[]).entries()) {
    if (!stream || (Object.hasOwn(stream, "write") && patcher.owns(stream.write))) continue;
    divert(patcher, stream, "write", (output, args) => {
      const [chunk, encoding] = args as [string | Uint8Array, BufferEncoding?];
      const isEncoded = typeof chunk === "string" && typeof encoding === "string";
      output.write(index % 2 === 0 ? 1 : 2, isEncoded ? Buffer.from(chunk, encoding) : chunk);
      const callback = args.at(-1);
      if (typeof callback === "function") process.nextTick(callback);
      return true;
    });
  }
}

function divert(
  patcher: Patcher,
  owner: object,
  key: string,
  print: (output: Output, args: unknown[], callee: Callee) => unknown,
): void {
  patcher.wrap(owner, key, {
    apply: function apply(target, self, args) {
      let result: unknown;
      const isDiverted = printAsProgram((scope) => {
        result = print(outputOf(scope), args, apply);
      });
      return isDiverted ? result : Reflect.apply(target, self, args);
    },
  });
}

export function patchStdio(patcher: Patcher): void {
  for (const key of WRITES) {
    patcher.intercept(fs, key, (scope, args, { proceed }) => {
      const [fd] = args;
      return fd === 1 || fd === 2 ? divertWrite(args, (bytes) => outputOf(scope).write(fd, bytes)) : proceed();
    });
  }
}
