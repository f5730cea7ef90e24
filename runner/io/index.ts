// Directories over `fuchsia.io`: how a namespace and an outgoing directory are served and opened.
export { hasMessage, type Node, type OpenRequest, serviceNode, splitPath } from "./node.ts";
export { PseudoDirectory } from "./pseudo-directory.ts";
export { connectAt, type DirectoryProxy, remoteNode } from "./remote.ts";
export { rightsOf } from "./rights.ts";
export { serveDirectory } from "./serve-directory.ts";
