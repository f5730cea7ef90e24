import { url } from "node:inspector";

/** The `--inspect` server, through which Chrome DevTools and editors attach to workers. */
export interface DevTools {
  readonly hasClients: boolean;
  /** Resumes the worker with this name and stops sending to it. A paused worker cannot terminate. */
  detachFrom(workerName: string): void;
}

/** Whether Node's own inspector is open. It does not say whether it has a client. */
export function isNodeInspectorOpen(): boolean {
  return url() !== undefined;
}
