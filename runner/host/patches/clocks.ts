// A program's clocks, which are its kernel's, and its `Math.random`, which follows the realm's seed.
import { Random } from "../../kernel/index.ts";
import type { Patcher } from "../patcher.ts";
import { currentScope, perScope, type Scope } from "../scope.ts";

interface ZonedDateTime {
  toPlainDateTime(): unknown;
  toPlainDate(): unknown;
  toPlainTime(): unknown;
}

/** The part of `Temporal` that is used here. Node has it from version 26. */
interface Temporal {
  readonly Now: { timeZoneId(): string };
  readonly Instant: new (nanoseconds: bigint) => { toZonedDateTimeISO(timeZone: unknown): ZonedDateTime };
}

const SECOND = 1_000_000_000n;

const dateNow = ({ zx }: Scope): number => Number(zx.utc() / 1_000_000n);

const randomOf = perScope(({ seed = 0 }) => new Random(seed));

export function patchClocks(patcher: Patcher, global: typeof globalThis): void {
  const { Date: NodesDate, performance, process } = global;
  patcher.intercept(global.Math, "random", (scope, _, { proceed }) =>
    scope.seed === undefined ? proceed() : randomOf(scope).next(),
  );
  patcher.redirect(performance, "now", ({ zx }) => Number(zx.monotonic()) / 1e6);
  patcher.redirect(process, "uptime", ({ zx }) => Number(zx.monotonic()) / 1e9);
  patcher.redirect(process.hrtime, "bigint", ({ zx }) => zx.monotonic());
  patcher.redirect(process, "hrtime", ({ zx }, [seconds, nanoseconds]: [number, number] = [0, 0]) => {
    const elapsed = zx.monotonic() - BigInt(seconds) * SECOND - BigInt(nanoseconds);
    return [Number(elapsed / SECOND), Number(elapsed % SECOND)];
  });
  patcher.redirect(NodesDate, "now", dateNow);
  patcher.wrap(global, "Date", {
    construct(target, args, newTarget) {
      const scope = args.length === 0 && currentScope();
      return Reflect.construct(target, scope ? [dateNow(scope)] : args, newTarget);
    },
    apply: () => new NodesDate(NodesDate.now()).toString(),
  });
  patcher.set(NodesDate.prototype, "constructor", global.Date);
  patchTemporal(patcher, Reflect.get(global, "Temporal"));

  patcher.isolate(process, "hrtime");
  for (const key of ["Date", "performance", "Temporal"]) patcher.isolate(global, key);
}

function patchTemporal(patcher: Patcher, temporal: Temporal | undefined): void {
  if (!temporal) return;
  const { Now, Instant } = temporal;
  const zoned = ({ zx }: Scope, timeZone: unknown = Now.timeZoneId()): ZonedDateTime =>
    new Instant(zx.utc()).toZonedDateTimeISO(timeZone);
  patcher.redirect(Now, "instant", ({ zx }) => new Instant(zx.utc()));
  patcher.redirect(Now, "zonedDateTimeISO", zoned);
  patcher.redirect(Now, "plainDateTimeISO", (scope, timeZone) => zoned(scope, timeZone).toPlainDateTime());
  patcher.redirect(Now, "plainDateISO", (scope, timeZone) => zoned(scope, timeZone).toPlainDate());
  patcher.redirect(Now, "plainTimeISO", (scope, timeZone) => zoned(scope, timeZone).toPlainTime());
}
