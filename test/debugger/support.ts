import { join } from "node:path";
import { onTestFinished } from "vitest";
import { Realm, type RealmOptions, runToEnd } from "../../runner/realm/index.ts";
import { connectDebugger } from "../../runner/tools/control/index.ts";
import { DebugConsole } from "../../runner/tools/debugger/console/index.ts";
import { openProject, withDebugShard } from "../../runner/workspace/index.ts";
import { type Files, pair, projectOf, runs } from "../support/realm.ts";

export const SERVER = `import { component } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";

const state = { count: 0, list: [1, 2] };

class Ledger {
  record(value: string): string {
    state.count += 1;
    return shout(value);
  }
}

function shout(value: string): string {
  return value.toUpperCase();
}

function record(): number {
  return state.count;
}

export default component((ctx) => {
  const ledger = new Ledger();
  ctx.serve(Echo, {
    echoString({ value }) {
      const before = record();
      const response = ledger.record(value);
      return { response: response + before };
    },
  });
});
`;

export const CLIENT = `import { component } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";

export default component(async (ctx) => {
  const echo = ctx.connect(Echo);
  for (const value of "abcdef") {
    const { response } = await echo.echoString({ value });
    ctx.log.info(response);
  }
});
`;

export const ECHO_FILES: Files = { ...pair("", ""), "server.ts": SERVER, "client.ts": CLIENT };

/** One program, `app.ts`, whose second line is the first of `lines`. */
export const app = (...lines: string[]): Files => ({
  "root.cml": { children: [{ name: "client", url: "#meta/app.cm" }] },
  "app.cml": runs("app.ts"),
  "app.ts": `import { debugTrap } from "realm-runner"; export default async (ctx) => {\n${lines.join("\n")}\n};\n`,
});

function consoleOf(target?: ConstructorParameters<typeof DebugConsole>[1]) {
  const printed: string[] = [];
  const zxdb = new DebugConsole((text) => printed.push(text), target);
  onTestFinished(() => zxdb.close());
  /** Runs each command, and gives what the last one printed. */
  const say = async (...lines: string[]) => {
    for (const line of lines) {
      printed.length = 0;
      await zxdb.execute(line);
    }
    return printed.join("\n");
  };
  return { zxdb, say, printed };
}

export function realmOf(files: Files, options: Partial<RealmOptions> = {}) {
  const path = join(projectOf(files), "root.cml");
  const project = openProject(path, {});
  return new Realm({ project, root: withDebugShard(project, project.loadRoot(path)), isolate: true, ...options });
}

/** A console whose `run` lasts until `client` has exited. */
export function debug(files: Files, options: Partial<RealmOptions> = {}) {
  let realm: Realm;
  let end = () => {};
  const parts = consoleOf({
    run(attach) {
      realm = realmOf(files, options);
      const interrupted = new Promise<void>((resolve) => {
        end = resolve;
      });
      const prepare = async () => attach(await connectDebugger(realm));
      return runToEnd(realm, { start: ["client"], keepAlive: false, interrupted, prepare });
    },
    end: () => end(),
  });
  return { ...parts, realm: () => realm, log: () => messagesOf(realm) };
}

export async function joined(realm: Realm) {
  const parts = consoleOf();
  await parts.zxdb.join(await connectDebugger(realm));
  return parts;
}

export const messagesOf = (realm: Realm) => realm.logs.records().map(({ message }) => message);

/** The line that says where it stopped. */
export const stopIn = (text: string) => /^🛑 (.*)/m.exec(text)?.[1];
