export { Children } from "./children.ts";
export { hostWorkOf } from "./host-work.ts";
export { expectHttp2, patchNode } from "./patch-node.ts";
export { isHostBusy, unwatched } from "./patches/host-activity.ts";
export { nextJob } from "./patches/jobs.ts";
export {
  emitExit,
  emitUncaught,
  hasUncaughtListener,
  warnOfSignalListeners,
  watchHostExitCode,
} from "./patches/process.ts";
export { warnOfOpenServer } from "./patches/sockets.ts";
export { rewriteStacks } from "./patches/stack-traces.ts";
export { outputOf } from "./patches/stdio.ts";
export {
  contextOf,
  currentScope,
  type Logger,
  loadAsHost,
  requireAsHost,
  runAsHost,
  type Scope,
  type ScopeRunner,
  setSoleScope,
} from "./scope.ts";
export { noteImports, warnOfEarlierTimers } from "./shared-packages.ts";
