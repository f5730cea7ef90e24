import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers";
import timerPromises from "node:timers/promises";
import { intercept, redirect } from "./redirect.ts";
import { currentScope, type Scope } from "./scope.ts";
import { delayOf, Timeout } from "./timeout.ts";

interface TimerOptions {
  readonly signal?: AbortSignal;
  readonly ref?: boolean;
}

type TimerFunctions = Pick<typeof timers, `${"set" | "clear"}${"Timeout" | "Interval" | "Immediate"}`>;

/** Puts a component's timers on its kernel's clock. */
export function redirectTimers(): void {
  redirectCallbackTimers(globalThis);
  redirect(AbortSignal, "timeout", abortAfter);
  if (
    !redirect(timerPromises, "setTimeout", (scope, ms, value, options?: TimerOptions) =>
      after(scope, delayOf(ms), value, options),
    )
  )
    return;
  redirect(timerPromises, "setImmediate", (scope, value, options?: TimerOptions) => after(scope, 0, value, options));
  redirect(timerPromises, "setInterval", (scope, ms, value, options?: TimerOptions) =>
    every(scope, delayOf(ms), value, options),
  );
  redirect(timerPromises.scheduler, "wait", (scope, ms, options?: TimerOptions) =>
    after(scope, delayOf(ms), undefined, options),
  );
  redirect(timerPromises.scheduler, "yield", (scope) => after(scope, 0, undefined));
  redirectCallbackTimers(timers);
  // So that `import { setTimeout } from "node:timers/promises"` sees the change too.
  syncBuiltinESMExports();
}

function redirectCallbackTimers(owner: TimerFunctions): void {
  redirect(
    owner,
    "setTimeout",
    (scope, callback, ms, ...args) => new Timeout(scope, bound(callback, args), delayOf(ms)),
  );
  redirect(
    owner,
    "setInterval",
    (scope, callback, ms, ...args) => new Timeout(scope, bound(callback, args), delayOf(ms), true),
  );
  redirect(owner, "setImmediate", (scope, callback, ...args) => new Timeout(scope, bound(callback, args), 0));
  for (const key of ["clearTimeout", "clearInterval", "clearImmediate"] as const) {
    intercept(
      owner,
      key,
      ([value], callOriginal) => void (Timeout.of(value, currentScope())?.close() ?? callOriginal()),
    );
  }
}

function bound(callback: unknown, args: unknown[]): () => void {
  if (typeof callback !== "function") throw new TypeError("a timer's callback must be a function");
  return args.length === 0 ? (callback as () => void) : () => callback(...args);
}

function after<T>(scope: Scope, delay: number, value: T, { signal, ref = true }: TimerOptions = {}): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      timeout.close();
      reject(
        Object.assign(new Error("The operation was aborted", { cause: signal?.reason }), {
          name: "AbortError",
          code: "ABORT_ERR",
        }),
      );
    };
    const timeout = new Timeout(
      scope,
      () => {
        signal?.removeEventListener("abort", abort);
        resolve(value);
      },
      delay,
    );
    if (!ref) timeout.unref();
    if (signal?.aborted) abort();
    else signal?.addEventListener("abort", abort, { once: true });
  });
}

async function* every<T>(scope: Scope, period: number, value: T, options?: TimerOptions): AsyncGenerator<T> {
  for (let due = scope.timers.now() + period; ; due += period) {
    yield await after(scope, due - scope.timers.now(), value, options);
  }
}

/** Node's own is unreferenced. This one is not, so that on virtual time whoever waits for it is woken. */
function abortAfter(scope: Scope, milliseconds: unknown): AbortSignal {
  const controller = new AbortController();
  const abort = (): void =>
    controller.abort(new DOMException("The operation was aborted due to timeout", "TimeoutError"));
  new Timeout(scope, abort, delayOf(milliseconds));
  return controller.signal;
}
