import { join } from "node:path";
import { type LaunchOptions, launch, type TestRealm } from "realm-runner/testing";
import { onTestFinished } from "vitest";
import { folderWith } from "./files.ts";

export const ECHO = "fuchsia.examples.Echo";

/** A program's module. `body` sees `ctx`, the public API as `api`, and the echo protocols. */
export function program(body: string, preamble = "") {
  return `import * as api from "realm-runner"; import { Echo, EchoLauncher, EchoService } from "realm-runner/fidl/fuchsia.examples"; ${preamble}
export default api.component(async (ctx) => { ${body} });`;
}

export const ECHOING = "ctx.serve(Echo, { echoString: ({ value }) => ({ response: value }) });";

export const runs = (binary: string, more: object = {}) => ({ program: { runner: "node", binary }, ...more });
export const usesEcho = { use: [{ protocol: ECHO }] };
export const servesEcho = { capabilities: [{ protocol: ECHO }], expose: [{ protocol: ECHO, from: "self" }] };
export const child = (name: string, more: object = {}) => ({ name, url: `#meta/${name}.cm`, ...more });
export const eager = (name: string) => child(name, { startup: "eager" });
export const offerEcho = (from: string, to: string) => ({ protocol: ECHO, from, to });

export type Files = Record<string, string | object>;

/** Writes a project to a temporary folder. Objects are written as JSON, which is CML too. */
export function projectOf(files: Files) {
  const text = (content: string | object) => (typeof content === "string" ? content : JSON.stringify(content, null, 2));
  return folderWith(Object.fromEntries(Object.entries(files).map(([name, content]) => [name, text(content)])));
}

/** A lazy server and an eager client, joined by Echo. */
export function pair(server: string, client: string): Files {
  return {
    "root.cml": { children: [child("server"), eager("client")], offer: [offerEcho("#server", "#client")] },
    "server.cml": runs("server.ts", servesEcho),
    "client.cml": runs("client.ts", usesEcho),
    "server.ts": program(server),
    "client.ts": program(client),
  };
}

/** One program, as the root. */
export const alone = (body: string, preamble = ""): Files => ({
  "root.cml": runs("main.ts"),
  "main.ts": program(body, preamble),
});

/** Launches `root.cml` of these files. The realm is destroyed when the running test ends. */
export async function launchFiles(files: Files, options?: LaunchOptions) {
  const realm = await launch(join(projectOf(files), "root.cml"), options);
  onTestFinished(() => realm.destroy());
  return realm;
}

export function messagesOf(realm: TestRealm, moniker?: string) {
  return realm
    .logs()
    .filter((record) => moniker === undefined || record.moniker === moniker)
    .map(({ message }) => message);
}

/** What these files log by the time that nothing more can happen. */
export async function logOf(files: Files, options?: LaunchOptions) {
  const realm = await launchFiles(files, options);
  await realm.idle();
  return messagesOf(realm);
}
