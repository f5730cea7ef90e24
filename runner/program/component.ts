import { currentScope } from "../host/scope.ts";
import type { Program } from "./context/types.ts";

/**
 * Declares a component's program, to be the default export of its module. A program that serves something runs until
 * it is stopped. Any other exits when it returns, with the number that it returns or 0.
 */
export function component(program: Program): Program {
  if (typeof program !== "function") throw new TypeError("component() takes a function, which is given the context");
  return program;
}

/** A software breakpoint. If nothing handles the exception, the component crashes. */
export function debugTrap(): void {
  const scope = currentScope();
  if (!scope) throw new Error("debugTrap() was called outside a component");
  scope.trap();
}
