import { intercept, redirect } from "./redirect.ts";
import { currentScope } from "./scope.ts";

const blamedRejections = new WeakSet<object>();

/**
 * Turns a component's uncaught errors into its own crash, and its `process.exit` into its own exit.
 * It wraps `process.emit` and adds no listener, because vitest stops reporting a test's errors if there is another.
 */
export function redirectFatalEnds(): void {
  intercept(process, "emit", ([event, subject, promise], emit) => {
    if (event === "rejectionHandled" && blamedRejections.has(subject as object)) return true;
    const scope = (event === "uncaughtException" || event === "unhandledRejection") && currentScope();
    if (!scope) return emit();
    if (event === "unhandledRejection") blamedRejections.add(promise as object);
    scope.crash(subject);
    return true;
  });
  redirect(process, "exit", (scope, code) => scope.exit(code));
  // Node 20 and 22 forget the scope of a microtask that throws. They remember a promise job's.
  redirect(
    globalThis,
    "queueMicrotask",
    (_, callback: () => void) => void Promise.resolve().then(() => void callback()),
  );
}
