import { join, posix, resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { isFolder, replaceFile } from "../../source/index.ts";
import { withExample } from "../options.ts";
import { ExitCode, printAnswer } from "../output.ts";
import { type LiveFlags, QUERY_HELP, withLiveFlags } from "../querying/flags.ts";

interface StorageFlags extends LiveFlags {
  readonly capability: string;
}

interface StoragePath {
  readonly query: string;
  readonly path: string;
}

const PATH_HELP = "a path in a component's storage, as MONIKER::path";

export function registerStorage(realm: Command): void {
  const storage = withStorageFlags(
    realm.command("storage").description("look at and change what components have stored"),
  );
  withExample(storage, "realm storage list notes::/", "realm storage --capability cache delete-all notes");
  // As in `ffx`, the flags may come before the subcommand.
  const subcommand = (name: string, description: string, ...examples: string[]): Command =>
    withExample(withStorageFlags(storage.command(name).description(description)), ...examples);
  const flags = (): StorageFlags => storage.opts();

  subcommand("list", "list a directory", "realm storage list notes::/drafts")
    .argument("<path>", PATH_HELP, (text: string) => storagePathOf(text) ?? { query: text, path: "" })
    .action((place: StoragePath) => list(place, flags()));

  subcommand(
    "copy",
    "copy a file into or out of storage",
    "realm storage copy a.txt notes::/",
    "realm storage copy notes::/a.txt .",
  )
    .argument("<source>", `a file on this machine, or ${PATH_HELP}`)
    .argument("<destination>", "a file or directory on the other side")
    .action((source: string, destination: string, _, command: Command) => {
      const [from, to] = [storagePathOf(source), storagePathOf(destination)];
      if (from && !to) return download(from, destination, flags());
      if (to && !from) return upload(source, to, flags());
      return command.error("error: exactly one of the two paths must be MONIKER::path", { exitCode: ExitCode.USAGE });
    });

  subcommand("make-directory", "make a directory, and those on the way", "realm storage make-directory notes::/drafts")
    .argument("<path>", PATH_HELP, requireStoragePath)
    .action((place: StoragePath) => change("storage-make-directory", place, flags()));

  subcommand("delete", "delete a file or an empty directory", "realm storage delete notes::/a.txt")
    .argument("<path>", PATH_HELP, requireStoragePath)
    .action((place: StoragePath) => change("storage-delete", place, flags()));

  subcommand("delete-all", "delete all that a component has in the storage", "realm storage delete-all notes")
    .argument("<query>", QUERY_HELP)
    .action((query: string) => change("storage-delete-all", { query, path: "" }, flags()));
}

function withStorageFlags(command: Command): Command {
  return withLiveFlags(command.option("--capability <name>", "the storage that the component uses", "data"));
}

function storagePathOf(text: string): StoragePath | undefined {
  const [, query, path] = /^(.+?)::(.*)$/s.exec(text) ?? [];
  return query === undefined || path === undefined ? undefined : { query, path };
}

function requireStoragePath(text: string): StoragePath {
  const place = storagePathOf(text);
  if (!place) throw new InvalidArgumentError("Write it as MONIKER::path.");
  return place;
}

async function list(place: StoragePath, flags: StorageFlags): Promise<void> {
  const [{ act }, { inline }] = await Promise.all([import("../querying/ask.ts"), import("../style.ts")]);
  const answer = await act(flags, "storage-list", { ...place, capability: flags.capability });
  printAnswer(flags, answer, () =>
    answer.entries.map(({ name, type }) => inline(type === "directory" ? `${name}/` : name)),
  );
}

async function change(
  type: `storage-${"make-directory" | "delete" | "delete-all"}`,
  place: StoragePath,
  flags: StorageFlags,
): Promise<void> {
  const { act } = await import("../querying/ask.ts");
  printAnswer(flags, await act(flags, type, { ...place, capability: flags.capability }), () => []);
}

async function upload(source: string, place: StoragePath, flags: StorageFlags): Promise<void> {
  const { act } = await import("../querying/ask.ts");
  const params = { ...place, capability: flags.capability, hostFile: resolve(source) };
  printAnswer(flags, await act(flags, "storage-write", params), () => []);
}

async function download(place: StoragePath, destination: string, flags: StorageFlags): Promise<void> {
  const { act } = await import("../querying/ask.ts");
  // Read the whole file before writing any of it, so that a failure leaves the destination unchanged.
  const pieces: Buffer[] = [];
  const onItem = (piece: string): number => pieces.push(Buffer.from(piece, "base64"));
  const answer = await act(flags, "storage-read", { ...place, capability: flags.capability }, { onItem });
  replaceFile(
    isFolder(destination) ? join(destination, posix.basename(answer.path)) : destination,
    Buffer.concat(pieces),
  );
  printAnswer(flags, answer, () => []);
}
