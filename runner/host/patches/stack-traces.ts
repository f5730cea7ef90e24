import type { Patcher } from "../patcher.ts";

const rewriters = new Set<(stack: string) => string>();

/** While Node is patched, the stack of every error passes through `rewrite`. */
export function rewriteStacks(rewrite: (stack: string) => string): void {
  rewriters.add(rewrite);
}

export function patchStackTraces(patcher: Patcher, { Error: errorClass }: typeof globalThis): void {
  if (patcher.owns(errorClass.prepareStackTrace)) return;
  // Only Node's main context has one from the start.
  if (!errorClass.prepareStackTrace)
    patcher.set(errorClass, "prepareStackTrace", (error: Error, sites: unknown[]) =>
      [error, ...sites].join("\n    at "),
    );
  patcher.wrap(errorClass, "prepareStackTrace", {
    apply(target, self, args) {
      const stack = Reflect.apply(target, self, args);
      return typeof stack === "string" ? [...rewriters].reduce((text, rewrite) => rewrite(text), stack) : stack;
    },
  });
}
