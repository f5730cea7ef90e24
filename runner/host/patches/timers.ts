// A program's timers, which run on its kernel's clock.
import timers from "node:timers";
import timerPromises from "node:timers/promises";
import type { Patcher } from "../patcher.ts";
import { currentScope, type Scope, sharesThread } from "../scope.ts";
import { callingPackage } from "../shared-packages.ts";
import { delayOf, Timeout, timeoutOf } from "../timeout.ts";
import { timersOf } from "../timer-queue.ts";

interface TimerOptions {
  readonly signal?: AbortSignal;
  readonly ref?: boolean;
}

/** Asking who made a timer costs more than the timer does. A timer that is shared is one of few. */
const FEW_TIMERS = 16;

export function patchTimers(patcher: Patcher, global: typeof globalThis): void {
  patchCallbackTimers(patcher, global);
  patcher.redirect(global.AbortSignal, "timeout", abortAfter);
}

export function patchTimerModules(patcher: Patcher): void {
  patchCallbackTimers(patcher, timers);
  const { scheduler } = timerPromises;
  const timeout = (scope: Scope, ms: unknown, value: unknown, options?: TimerOptions): Promise<unknown> =>
    after(scope, delayOf(ms), value, options);
  patcher.redirect(timerPromises, "setTimeout", timeout);
  patcher.redirect(timerPromises, "setImmediate", (scope, value, options?: TimerOptions) =>
    after(scope, 0, value, options),
  );
  patcher.redirect(timerPromises, "setInterval", every);
  patcher.redirect(scheduler, "wait", (scope, ms, options?: TimerOptions) => timeout(scope, ms, undefined, options));
  patcher.redirect(scheduler, "yield", (scope) => after(scope, 0, undefined));
  for (const key of ["setTimeout", "setImmediate", "setInterval"]) patcher.isolate(timerPromises, key);
}

function patchCallbackTimers(patcher: Patcher, owner: object): void {
  for (const [key, repeats] of Object.entries({ setTimeout: false, setInterval: true })) {
    function apply(target: (...args: unknown[]) => unknown, self: unknown, args: unknown[]): unknown {
      const scope = currentScope();
      if (!scope) return Reflect.apply(target, self, args);
      const packageName = sharesThread(scope) && timersOf(scope).size < FEW_TIMERS ? callingPackage(apply) : undefined;
      const options = repeats || packageName ? { repeats, packageName } : undefined;
      return new Timeout(scope, bound(args[0], args.slice(2)), delayOf(args[1]), options);
    }
    patcher.wrap(owner, key, { apply });
  }
  patcher.redirect(owner, "setImmediate", (scope, callback, ...args) => new Timeout(scope, bound(callback, args), 0));
  for (const kind of ["Timeout", "Interval", "Immediate"]) {
    patcher.wrap(owner, `clear${kind}`, {
      apply: (target, self, args) => void (timeoutOf(args[0])?.close() ?? Reflect.apply(target, self, args)),
    });
    patcher.isolate(owner, `set${kind}`);
    patcher.isolate(owner, `clear${kind}`);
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

async function* every<T>(scope: Scope, ms: unknown, value: T, options?: TimerOptions): AsyncGenerator<T> {
  const [queue, period] = [timersOf(scope), delayOf(ms)];
  for (let due = queue.now() + period; ; due += period) yield await after(scope, due - queue.now(), value, options);
}

/** Node's own is unreferenced. This one is not, so that on virtual time whoever waits for it is woken. */
function abortAfter(scope: Scope, milliseconds: unknown): AbortSignal {
  const controller = new AbortController();
  const abort = (): void =>
    controller.abort(new DOMException("The operation was aborted due to timeout", "TimeoutError"));
  new Timeout(scope, abort, delayOf(milliseconds));
  return controller.signal;
}
