import { type Channel, type Exception, type Job, type Process, Status, ZxError } from "realm-runner";

/** A task may end at any moment, and any call on it then fails. */
export function unlessGone<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    return ignoreGone(error);
  }
}

export function ignoreGone(error: unknown): undefined {
  if (!isGone(error)) throw error;
}

export function isGone(error: unknown): boolean {
  return error instanceof ZxError && (error.status === Status.BAD_STATE || error.status === Status.NOT_FOUND);
}

/** Undefined if the task has ended, or another handler has this channel. */
export function listenForExceptions(
  task: Job | Process,
  options: { readonly debugger: boolean },
  onException: (exception: Exception) => unknown,
  onEnded: () => void = () => {},
): Channel | undefined {
  try {
    const channel = task.createExceptionChannel(options);
    channel.listen({ onMessage: (_, [exception]) => void onException(exception as Exception), onPeerClosed: onEnded });
    return channel;
  } catch (error) {
    return error instanceof ZxError && error.status === Status.ALREADY_BOUND ? undefined : ignoreGone(error);
  }
}

/** A new handle to each process in a job, and in the jobs under it. */
export function processesUnder(job: Job): Process[] {
  const deeper = job.jobKoids().flatMap((koid) => {
    using child = job.getJob(koid);
    return processesUnder(child);
  });
  return [...job.processKoids().map((koid) => job.getProcess(koid)), ...deeper];
}
