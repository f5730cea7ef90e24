// Files and directories over `fuchsia.io`: the nodes, the one server of them all, and the client.
export { listNode } from "./client.ts";
export { type ChangeListener, DirectoryNode } from "./directory.ts";
export type { Entry } from "./entries.ts";
export { filesOf } from "./files.ts";
export type { DirectoryChange, DirectoryEntry, EntryType, FileStat, Files } from "./files-api.ts";
export { guarded } from "./guard.ts";
export { HostFileSystem } from "./host-directory.ts";
export { type FileTree, MemoryDirectory } from "./memory-directory.ts";
export { Mirror } from "./mirror.ts";
export { hasMessage, lazyDirectory, type Node, nodeAt, type OpenRequest, splitPath } from "./node.ts";
export { PseudoDirectory } from "./pseudo-directory.ts";
export { type DirectoryProxy, remoteNode } from "./remote.ts";
export { operationsOf, READ_WRITE, restricted, rightsOf } from "./rights.ts";
export { serveDirectory } from "./serve-directory.ts";
export { serviceNode } from "./service-node.ts";
export { StoredDirectory } from "./stored-directory.ts";
