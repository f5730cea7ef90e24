import { redirectClocks } from "./clocks.ts";
import { redirectConsole } from "./console.ts";
import { redirectTimers } from "./timers.ts";
import { redirectFatalEnds } from "./uncaught.ts";

/**
 * Makes `console`, timers, clocks, `process.exit` and uncaught errors belong to the component that uses them. Outside
 * a component they behave as before. It is repeated at each start, since a test framework may swap globals.
 */
export function redirectGlobals(): void {
  redirectConsole();
  redirectTimers();
  redirectClocks();
  redirectFatalEnds();
}
