// Files and directories over `fuchsia.io`: the nodes, the one server of them all, and the client.
export { type DirectoryProxy, listNode, openAs, openDirectory, remoteNode } from "./client.ts";
export { type ChangeListener, DirectoryNode } from "./directory.ts";
export { DirectoryWatcher } from "./directory-watcher.ts";
export type { Entry } from "./entries.ts";
export { filesOf } from "./files.ts";
export type { DirectoryChange, DirectoryEntry, EntryType, FileStat, Files } from "./files-api.ts";
export { guarded } from "./guard.ts";
export { HostFileSystem } from "./host-directory.ts";
export { type FileTree, MemoryDirectory } from "./memory-directory.ts";
export { hasMessage, lazyDirectory, type Node, nodeAt, type OpenRequest, splitPath } from "./node.ts";
export { type Overlay, OverlayDirectory } from "./overlay-directory.ts";
export { PseudoDirectory, serviceNode } from "./pseudo-directory.ts";
export { ALL_RIGHTS, operationsOf, READ_WRITE, restricted, rightsOf } from "./rights.ts";
export { serveDirectory } from "./serve-directory.ts";
export { StoredDirectory } from "./stored-directory.ts";
