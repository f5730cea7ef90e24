/** The key of the environment data that a program's `Worker` starts with. */
export const WORKER_SETTINGS = "realm-runner.worker";

export interface WorkerSettings {
  /** The name of the `BroadcastChannel` that takes its output, as `[fd, bytes]`. */
  readonly channel: string;
  /** The program's environment, if Node would give it the host's. */
  readonly env: NodeJS.ProcessEnv | undefined;
}
