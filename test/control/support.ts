import { onTestFinished, vi } from "vitest";
import { type AskOptions, ask } from "../../runner/tools/control/client.ts";
import { ControlServer, type ItemOf, type ParamsOf, type RequestType } from "../../runner/tools/control/index.ts";
import { running } from "../queries/support.ts";
import { folderWith } from "../support/files.ts";
import type { Files } from "../support/realm.ts";

export function useRuntimeFolder(folder = folderWith()) {
  vi.stubEnv("REALM_RUNTIME_DIR", folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  return folder;
}

/** A realm in this process, behind a real control socket. */
export async function served(files: Files) {
  useRuntimeFolder();
  const { realm, folder } = await running(files);
  const server = await ControlServer.open(
    { root: "root.cml" },
    { current: () => realm, end: () => void server.close() },
  );
  onTestFinished(() => server.close());
  return {
    realm,
    folder,
    server,
    ask: <Type extends RequestType>(type: Type, params: ParamsOf<Type>, options?: AskOptions<ItemOf<Type>>) =>
      ask(server.realm, type, params, options),
  };
}
