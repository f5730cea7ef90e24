// The rights that each operation needs. The server and the guard both use these rules.
import { Flags, Operations, PERM_READABLE, PERM_WRITABLE, VmoFlags } from "../../generated/fidl/fuchsia.io.ts";
import { Status, ZxError } from "../kernel/index.ts";
import { type Node, orRefuse } from "./node.ts";

/** A right as a manifest writes it. */
export type RightName = Lowercase<keyof typeof Operations>;

export const READ_WRITE = PERM_READABLE | PERM_WRITABLE;
export const ALL_RIGHTS = READ_WRITE | Operations.EXECUTE;
export const CREATING = Flags.FLAG_MAYBE_CREATE | Flags.FLAG_MUST_CREATE | Flags.FLAG_CREATE_AS_UNNAMED_TEMPORARY;

const INHERITED_WRITE =
  Operations.WRITE_BYTES | Operations.UPDATE_ATTRIBUTES | Operations.MODIFY_DIRECTORY | Operations.ENUMERATE;

/** By the method's name in TypeScript. The others need none. */
const METHOD_RIGHTS: Readonly<Record<string, bigint>> = {
  getAttributes: Operations.GET_ATTRIBUTES,
  updateAttributes: Operations.UPDATE_ATTRIBUTES,
  read: Operations.READ_BYTES,
  readAt: Operations.READ_BYTES,
  write: Operations.WRITE_BYTES,
  writeAt: Operations.WRITE_BYTES,
  resize: Operations.WRITE_BYTES,
  linkInto: Operations.WRITE_BYTES,
  readDirents: Operations.ENUMERATE,
  rewind: Operations.ENUMERATE,
  watch: Operations.ENUMERATE,
  getToken: Operations.MODIFY_DIRECTORY,
  unlink: Operations.MODIFY_DIRECTORY,
  rename: Operations.MODIFY_DIRECTORY,
  link: Operations.MODIFY_DIRECTORY,
  createSymlink: Operations.MODIFY_DIRECTORY,
  allocate: Operations.WRITE_BYTES,
  enableVerity: Operations.UPDATE_ATTRIBUTES,
  deprecatedSetAttr: Operations.UPDATE_ATTRIBUTES,
  getExtendedAttribute: Operations.READ_BYTES,
  setExtendedAttribute: Operations.WRITE_BYTES,
  removeExtendedAttribute: Operations.WRITE_BYTES,
};

export function has(bits: bigint, wanted: bigint): boolean {
  return (bits & wanted) === wanted;
}

export function rightsOf(operations: bigint): RightName[] {
  return Object.entries(Operations)
    .filter(([, bit]) => has(operations, bit))
    .map(([name]) => name.toLowerCase() as RightName);
}

export function operationsOf(rights: readonly RightName[]): bigint {
  return rights.reduce((bits, name) => bits | Operations[name.toUpperCase() as Uppercase<RightName>], 0n);
}

export function mayCall(held: bigint, method: string): boolean {
  return has(held, METHOD_RIGHTS[method] ?? 0n);
}

/** The rights that `GetBackingMemory` needs. Writing to a private clone does not write the file. */
export function rightsToMap(flags: VmoFlags): bigint {
  const writes = flags & VmoFlags.WRITE && !(flags & VmoFlags.PRIVATE_CLONE);
  const executes = flags & VmoFlags.EXECUTE;
  return Operations.READ_BYTES | (writes ? Operations.WRITE_BYTES : 0n) | (executes ? Operations.EXECUTE : 0n);
}

/** Whether a file may move to another directory, where it might be read or written with rights that it lacked before. */
export function mayMoveOut(held: bigint): boolean {
  return has(held, READ_WRITE);
}

/** The rights of a directory connection that was opened with these flags. */
export function directoryRightsIn(flags: bigint): bigint {
  const write = has(flags, Flags.PERM_INHERIT_WRITE) ? INHERITED_WRITE : 0n;
  return (flags & ALL_RIGHTS) | write | (has(flags, Flags.PERM_INHERIT_EXECUTE) ? Operations.EXECUTE : 0n);
}

/** Checks an open against the connection's rights, `held`, and returns the flags to pass on. Throws `ZxError`. */
export function admitOpen(held: bigint, path: readonly string[], flags: bigint): bigint {
  let needed = flags & ALL_RIGHTS;
  if (has(flags, Flags.PROTOCOL_SERVICE)) needed |= Operations.CONNECT;
  else if (path.length > 0) needed |= Operations.TRAVERSE;
  if (flags & CREATING) needed |= Operations.MODIFY_DIRECTORY;
  if (flags & (Flags.FILE_TRUNCATE | Flags.FILE_APPEND)) needed |= Operations.WRITE_BYTES;
  if (!has(held, needed)) {
    throw new ZxError(Status.ACCESS_DENIED, `its directory does not grant ${rightsOf(needed & ~held).join(", ")}`);
  }
  const noWrite = has(held, INHERITED_WRITE) ? 0n : Flags.PERM_INHERIT_WRITE;
  return flags & ~(noWrite | (has(held, Operations.EXECUTE) ? 0n : Flags.PERM_INHERIT_EXECUTE));
}

/** `node` with at most these rights. Its server is trusted to hold each connection to the rights it opened with. */
export function restricted(node: Node, rights: bigint): Node {
  return {
    type: node.type,
    open(request) {
      const flags = orRefuse(request.object, () => admitOpen(rights, request.path, request.flags));
      if (flags !== undefined) node.open({ ...request, flags });
    },
  };
}
