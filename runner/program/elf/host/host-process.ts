import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, openSync, readFileSync, readSync, writeSync } from "node:fs";
import { Socket, type SocketConstructorOpts } from "node:net";
import { getSystemErrorName } from "node:util";
import { Status, ZxError } from "../../../kernel/index.ts";
import { UserError } from "../../../source/index.ts";
import { HostThread, MESSAGE_BYTES, SIGURG, threadIdIn } from "./host-thread.ts";

/** Linux's numbers for the calls that the launcher is asked to make, and the one command of its own. */
export const Linux = {
  OPEN: 2,
  CLOSE: 3,
  MMAP: 9,
  MPROTECT: 10,
  MUNMAP: 11,
  PIPE: 22,
  TGKILL: 234,
  FALLOCATE: 285,
  MEMFD_CREATE: 319,
  START_THREAD: -1,
} as const;

const [DATA_OFFSET, COMMAND_BYTES] = [56, 120];

/** The Linux process of a native program, which runs `launcher.c`. Its pipes have no names, so nobody else can connect. */
export class HostProcess {
  readonly pid: number;
  /** The address that every function of the vDSO jumps to. */
  readonly callEntry: number;
  /** Resolves once it has gone, with the signal or the code that ended it. */
  readonly exited: Promise<string>;
  readonly #child: ChildProcess;
  readonly #dataAddress: number;
  readonly #commands: number;
  readonly #results: number;
  readonly #requests: Socket;
  readonly #command = Buffer.alloc(COMMAND_BYTES);
  readonly #threads: HostThread[] = [];
  readonly #idleThreads: HostThread[] = [];
  #isKilled = false;

  /** `name` is what `ps` shows. Throws `UserError` if the host will not have it. */
  static async start(launcher: string, name: string): Promise<HostProcess> {
    // In a session of its own, so that Ctrl-C leaves it to be stopped in its turn.
    const child = spawn(launcher, [], { argv0: name, env: {}, detached: true, stdio: ["pipe", "pipe", "ignore"] });
    const exited = once(child, "exit").then(([code, signal]) => signal ?? `code ${code}`);
    try {
      const early = exited.then((end) => Promise.reject(new Error(`it ended with ${end}`)));
      const [greeting] = await Promise.race([once(child.stdout, "data"), early]);
      const host = new HostProcess(child, greeting, exited);
      await new Promise<void>((resolve) => child.stdin.on("error", resolve).end("\n", resolve));
      return host;
    } catch (error) {
      child.kill("SIGKILL");
      throw new UserError(
        `the ELF runner cannot start ${launcher}: ${(error as Error).message}; ` +
          "it needs /proc, and a cache folder that allows execution, which XDG_CACHE_HOME can name",
      );
    } finally {
      child.stdout?.destroy();
      child.stdin?.destroy();
    }
  }

  private constructor(child: ChildProcess, greeting: Buffer, exited: Promise<string>) {
    const word = (index: number): number => Number(greeting.readBigInt64LE(8 * index));
    this.#child = child;
    this.pid = child.pid as number;
    this.exited = exited;
    this.callEntry = word(0);
    this.#dataAddress = word(1);
    this.#commands = this.open(word(2), constants.O_WRONLY);
    this.#results = this.open(word(3), constants.O_RDONLY);
    const buffer = Buffer.alloc(64 * MESSAGE_BYTES);
    const callback = (length: number): void => {
      for (let at = 0; at < length && !this.#isKilled; at += MESSAGE_BYTES)
        this.#threads[threadIdIn(buffer, at)]?.receive(buffer, at);
    };
    const fd = this.open(word(4), constants.O_RDONLY);
    this.#requests = new Socket({ fd, writable: false, onread: { buffer, callback } } as SocketConstructorOpts);
    this.#requests.resume().unref();
    // When the pipe closes, the process has ended, and `exited` is about to say how.
    this.#requests.once("close", () => child.ref());
    child.unref();
  }

  /** Whether Node should wait for its next message, and not end for want of work. */
  setAwaited(isAwaited: boolean): void {
    if (isAwaited) this.#requests.ref();
    else this.#requests.unref();
  }

  /** Makes a Linux call there, and waits the few microseconds that it takes. One argument may be a string. */
  call(number: number, ...args: (number | string)[]): number {
    const command = this.#command.fill(0);
    command.writeBigInt64LE(BigInt(number));
    for (const [index, arg] of args.entries()) {
      if (typeof arg === "string") command.write(arg, DATA_OFFSET);
      command.writeBigInt64LE(BigInt(typeof arg === "string" ? this.#dataAddress : arg), 8 + 8 * index);
    }
    if (!this.#exchange(command)) throw new ZxError(Status.BAD_STATE, "the process has ended");
    const result = Number(command.readBigInt64LE());
    if (result < 0) throw new ZxError(Status.NO_MEMORY, `Linux call ${number} gave ${getSystemErrorName(result)}`);
    return result;
  }

  /** Opens one of its descriptors in this process. */
  open(descriptor: number, flags: number): number {
    return openSync(`/proc/${this.pid}/fd/${descriptor}`, flags);
  }

  /** A Linux thread that waits for registers to run with. It is reused once it is given back. */
  takeThread(): HostThread {
    return this.#idleThreads.pop() ?? this.#startThread();
  }

  giveBack(thread: HostThread): void {
    thread.earlierCpuTime += this.cpuTimeOf(thread);
    this.#idleThreads.push(thread);
  }

  /** In nanoseconds, since it was last taken. Zero on a Linux that is built without the count. */
  cpuTimeOf({ tid, earlierCpuTime }: HostThread): bigint {
    try {
      return (
        BigInt(readFileSync(`/proc/${this.pid}/task/${tid}/schedstat`, "latin1").split(" ", 1).join()) - earlierCpuTime
      );
    } catch {
      return 0n;
    }
  }

  /** Makes a running thread send its registers. */
  interrupt({ tid }: HostThread): void {
    try {
      this.call(Linux.TGKILL, this.pid, tid, SIGURG);
    } catch {
      // The process has ended, as `exited` is about to say.
    }
  }

  kill(): Promise<unknown> {
    if (this.#isKilled) return this.exited;
    this.#isKilled = true;
    this.#child.ref();
    this.#child.kill("SIGKILL");
    this.#requests.destroy();
    for (const descriptor of [this.#commands, this.#results]) closeSync(descriptor);
    for (const thread of this.#threads) thread.close();
    return this.exited;
  }

  #exchange(command: Buffer): boolean {
    try {
      return !this.#isKilled && writeSync(this.#commands, command) === readSync(this.#results, command);
    } catch {
      return false;
    }
  }

  #startThread(): HostThread {
    this.call(Linux.PIPE, "");
    const [theirs, spare] = [this.#command.readInt32LE(DATA_OFFSET), this.#command.readInt32LE(DATA_OFFSET + 4)];
    const tid = this.call(Linux.START_THREAD, theirs);
    const thread = new HostThread(this.#threads.length, tid, this.open(spare, constants.O_WRONLY));
    this.#threads.push(thread);
    this.call(Linux.CLOSE, spare);
    return thread;
  }
}
