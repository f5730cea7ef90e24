import { Console } from "node:console";
import { Writable } from "node:stream";
import { redirect } from "./redirect.ts";
import type { Logger, Scope } from "./scope.ts";

type Level = Exclude<keyof Logger, "withTags">;

const LEVELS = {
  log: "info",
  info: "info",
  debug: "debug",
  warn: "warn",
  error: "error",
  trace: "trace",
  assert: "error",
  dir: "info",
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

/** Node's own `Console` does the formatting, and keeps each component's counters and indentation. */
class ComponentConsole {
  readonly #console: Console;
  #level: Level = "info";

  constructor(log: Logger) {
    const write = (text: string, _: string, done: () => void): void => {
      log[this.#level](text.replace(/\n$/, ""));
      done();
    };
    this.#console = new Console({ stdout: new Writable({ write, decodeStrings: false }), colorMode: false });
  }

  call(method: keyof typeof LEVELS, args: unknown[]): void {
    this.#level = LEVELS[method];
    Reflect.apply(this.#console[method], this.#console, args);
  }
}

const consoles = new WeakMap<Scope, ComponentConsole>();

export function redirectConsole(): void {
  for (const method of Object.keys(LEVELS) as (keyof typeof LEVELS)[]) {
    redirect(console, method, (scope, ...args) => {
      const own = consoles.get(scope) ?? new ComponentConsole(scope.log);
      consoles.set(scope, own);
      own.call(method, args);
    });
  }
}
