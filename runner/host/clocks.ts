import { isWrapper, markWrapper, redirect } from "./redirect.ts";
import { currentScope, type Scope } from "./scope.ts";

const dateNow = ({ zx }: Scope): number => Number(zx.utc() / 1_000_000n);

/** Makes a component read its kernel's clocks. */
export function redirectClocks(): void {
  redirect(performance, "now", ({ zx }) => Number(zx.monotonic()) / 1e6);
  redirect(process.hrtime, "bigint", ({ zx }) => zx.monotonic());
  redirect(Date, "now", dateNow);
  if (isWrapper(Date)) return;

  const wrapper = markWrapper(Date, {
    construct(target, args, newTarget) {
      const scope = args.length === 0 && currentScope();
      return Reflect.construct(target, scope ? [dateNow(scope)] : args, newTarget);
    },
    apply: (target) => new target(target.now()).toString(),
  });
  Date.prototype.constructor = wrapper;
  globalThis.Date = wrapper;
}
