// What a component keeps in one of its storage capabilities, whether or not it is running.
import { readFile, stat } from "node:fs/promises";
import { basename, posix } from "node:path";
import type { Files } from "../../../io/index.ts";
import { ZxError } from "../../../kernel/index.ts";
import type { Realm } from "../../../realm/index.ts";
import { displayPath, UserError } from "../../../source/index.ts";
import type { Context, Handlers } from "./request.ts";
import { reached } from "./request.ts";

/** `path` is from the top of the storage, which is the empty string. */
interface Place {
  readonly query: string;
  readonly capability: string;
  readonly path: string;
}

interface Done {
  readonly moniker: string;
  readonly path: string;
}

const PIECE_BYTES = 1 << 18;

export const STORAGE_REQUESTS = {
  "storage-list": (place, { realm }) =>
    at(realm, place, async (files, path) => ({ entries: await files.list(path || undefined) })),

  /** Streams the file in pieces of base64. */
  "storage-read": (place, context: Context<string>) =>
    at(context.realm, place, async (files, path) => {
      if (path === "") throw new UserError("name a file to copy; realm storage list shows them");
      const bytes = Buffer.from(await files.read(path));
      for (let from = 0; from < bytes.length; from += PIECE_BYTES)
        await context.emit(bytes.toString("base64", from, from + PIECE_BYTES));
      return { size: bytes.length };
    }),

  /** The realm reads the host's file itself, so its size is not bound by that of a request. */
  "storage-write": async ({ hostFile, ...place }, { realm }) => {
    const bytes = await readHostFile(hostFile);
    return at(realm, place, async (files, given) => {
      const isDirectory =
        given === "" || ((await files.exists(given)) && (await files.stat(given)).type === "directory");
      const path = isDirectory || place.path.endsWith("/") ? posix.join(given, basename(hostFile)) : given;
      await files.write(path, bytes);
      return { path, size: bytes.length };
    });
  },

  "storage-make-directory": (place, { realm }) =>
    at(realm, place, async (files, path) => {
      if (path !== "") await files.makeDirectory(path);
      return {};
    }),

  "storage-delete": (place, { realm }) =>
    at(realm, place, async (files, path) => {
      if (path === "") throw new UserError("name a file to delete, or use realm storage delete-all");
      await files.remove(path);
      return {};
    }),

  "storage-delete-all": (place, { realm }) =>
    at(realm, { ...place, path: "" }, async (files) => {
      for (const { name } of await files.list()) await files.remove(name, { recursive: true });
      return {};
    }),
} satisfies Partial<Handlers>;

async function at<Result extends object>(
  realm: Realm,
  { query, capability, path: written }: Place,
  action: (files: Files, path: string) => Promise<Result>,
): Promise<Done & Result> {
  const instance = await reached(realm, query);
  const { moniker } = instance;
  const names = written.split("/").filter((name) => name !== "" && name !== ".");
  if (names.includes("..")) throw new UserError(`a path in storage cannot hold "..", and "${written}" does`);
  const path = names.join("/");
  await realm.resolver.resolve(instance);
  try {
    return { moniker, path, ...(await action(realm.storage.filesOf(instance, capability), path)) };
  } catch (error) {
    if (!(error instanceof ZxError)) throw error;
    throw new UserError(`in the storage "${capability}" of ${instance.label}: ${error.message}`);
  }
}

async function readHostFile(file: string): Promise<Uint8Array> {
  try {
    if (!(await stat(file)).isFile()) throw new Error("it is not a regular file");
    return await readFile(file);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new UserError(`cannot read ${displayPath(file)}: ${code === "ENOENT" ? "it does not exist" : message}`);
  }
}
