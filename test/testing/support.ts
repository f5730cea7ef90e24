import type { Program } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { RealmBuilder, type RealmOptions } from "realm-runner/testing";

export const never = () => new Promise<never>(() => {});

export const serving =
  (answer: (value: string) => string | Promise<string>): Program =>
  (ctx) =>
    ctx.serve(Echo, (peer) => ({
      echoString: async ({ value }) => ({ response: await answer(value) }),
      sendString: ({ value }) => peer.onString({ response: value }),
    }));

/** A mock `server` whose Echo goes to the test and to each eager mock in `clients`. */
export function realmOf(server: Program, clients: Record<string, Program> = {}, options?: RealmOptions) {
  const builder = new RealmBuilder(options);
  const from = builder.addLocalChild("server", server);
  const to = Object.entries(clients).map(([name, program]) =>
    builder.addLocalChild(name, program, { startup: "eager" }),
  );
  return builder.addRoute({ capabilities: [Echo], from, to: [...to, "parent"] }).build();
}
