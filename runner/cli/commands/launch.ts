import type { Command } from "commander";
import { withExample } from "../options.ts";
import { type RunFlags, withRunFlags } from "../running/flags.ts";

export function registerLaunch(realm: Command): void {
  const command = realm
    .command("launch")
    .description("run a client and a server, with one protocol routed between them")
    .argument("<client>", "the client's .cml file, or builtin:NAME")
    .argument("<server>", "the server's .cml file, or builtin:NAME")
    .argument("<protocol>", "the protocol that the server exposes and the client uses")
    .action(async (client: string, server: string, protocol: string, flags: RunFlags) => {
      const [{ runRealm }, { pairNames, pairRoot }] = await Promise.all([
        import("../running/run-realm.ts"),
        import("../../realm/index.ts"),
      ]);
      const pair = { client, server, protocol };
      const start = [pairNames(pair).client, ...(flags.start ?? [])];
      await runRealm({ target: client, rootOf: (project) => pairRoot(project, pair) }, { ...flags, start });
    });
  withExample(withRunFlags(command), "realm launch builtin:echo_client_sync builtin:echo_server fuchsia.examples.Echo");
}
