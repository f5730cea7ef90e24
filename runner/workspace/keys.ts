// The keys of the settings that pick components by what they are, and not by where they are in a realm.
import { resolve } from "node:path";
import type { ProgramDecl } from "../manifest/index.ts";

/** How the settings' tables key a manifest. No moniker, URL or binary looks like it. */
export function manifestKey(path: string): string {
  return `manifest ${resolve(path)}`;
}

/** The `manifestKey` of a key such as `./meta/a.cml`. Undefined for any other kind of key. */
export function readManifestKey(key: string, folder: string): string | undefined {
  return /^\.\.?\/.*\.cml$/.test(key) ? manifestKey(resolve(folder, key)) : undefined;
}

/** The keys of `programs` that can name a manifest's program, from the most exact. */
export function programKeysOf(manifest: string, program: ProgramDecl): string[] {
  return [manifestKey(manifest), ...namesOf(program)];
}

/** The file that has the program's own code, if the manifest names one. */
export function programNameOf(program: ProgramDecl): string | undefined {
  return namesOf(program)[0];
}

/** Every DFv1 driver has the binary `driver/compat.so`, which loads the driver that `compat` names. */
function namesOf({ info }: ProgramDecl): string[] {
  return [info.compat, info.binary].filter((name) => typeof name === "string");
}
