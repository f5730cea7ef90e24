// A program's environment variables and working folder.
import type { Call, Patcher } from "../patcher.ts";
import { perScope, type Scope, sharesThread, warn } from "../scope.ts";

type Env = NodeJS.ProcessEnv;

export function patchEnvironment(patcher: Patcher, process: NodeJS.Process): void {
  patcher.intercept(process, "chdir", changeDirectory);
  patcher.isolate(process, "env", (scope, hosts) => (sharesThread(scope) ? envOf(scope, hosts as () => Env) : hosts()));
}

/** The host's variables as they are now, with this program's changes on top. */
function envOf(scope: Scope, hosts: () => Env): Env {
  const changes = new Map<string | symbol, string | undefined>();
  const read = (key: string | symbol): unknown => (changes.has(key) ? changes.get(key) : Reflect.get(hosts(), key));
  const change = (key: string | symbol, value: string | undefined): true => {
    if (key === "TZ" && value !== read(key))
      warn(scope, "setting process.env.TZ does not change this program's time zone; set TZ before Node starts");
    changes.set(key, value);
    return true;
  };
  return new Proxy<Env>(
    {},
    {
      get: (_, key) => read(key),
      has: (_, key) => read(key) !== undefined,
      set: (_, key, value) => change(key, `${value}`),
      defineProperty: (_, key, { value }) => change(key, `${value}`),
      deleteProperty: (_, key) => change(key, undefined),
      ownKeys: () =>
        [...new Set([...Object.keys(hosts()), ...changes.keys()])].filter((key) => read(key) !== undefined),
      getOwnPropertyDescriptor(_, key) {
        const value = read(key);
        return typeof value === "string" ? { value, writable: true, enumerable: true, configurable: true } : undefined;
      },
    },
  );
}

const originalDirectory = perScope((scope) => {
  const directory = process.cwd();
  warn(scope, "process.chdir changes the folder of every program, until this one ends; use absolute paths");
  scope.onEnd(() => process.chdir(directory));
  return directory;
});

function changeDirectory(scope: Scope, _: unknown[], { proceed }: Call): unknown {
  // On a worker, Node refuses.
  if (sharesThread(scope)) originalDirectory(scope);
  return proceed();
}
