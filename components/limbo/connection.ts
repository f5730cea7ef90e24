import { fail, requests, type ServerEnd, Status, type TaggedRequest } from "realm-runner";
import { ProcessLimbo } from "realm-runner/fidl/fuchsia.exception";
import type { CrashedProcess, Limbo } from "./limbo.ts";

type Request = TaggedRequest<ProcessLimbo>;
type ResponderOf<Method> = Extract<Request, { method: Method }>["responder"];

/** One client of `ProcessLimbo`, and what its hanging gets have seen. */
export class LimboConnection {
  readonly #limbo: Limbo;
  readonly #seen = { active: -1, processes: -1 };
  // A second call replaces the first, which is never answered.
  #activeWatch: ResponderOf<"watchActive"> | undefined;
  #processesWatch: ResponderOf<"watchProcessesWaitingOnException"> | undefined;

  constructor(limbo: Limbo) {
    this.#limbo = limbo;
  }

  /** `catchUp` handles pending crashes and exits first, so that no reply is out of date. */
  async serve(server: ServerEnd<ProcessLimbo>, catchUp: () => void): Promise<void> {
    const unwatch = this.#limbo.watch(() => this.#answerWatches());
    for await (const request of requests(ProcessLimbo, server)) {
      catchUp();
      this.#answer(request);
      this.#limbo.notifyWatchers();
    }
    unwatch();
  }

  #answer(request: Request): void {
    const limbo = this.#limbo;
    switch (request.method) {
      case "setActive":
        limbo.setActive(request.payload.active);
        return request.responder.send();
      case "getActive":
        return request.responder.send({ isActive: limbo.isActive });
      case "watchActive":
        this.#activeWatch = request.responder;
        return;
      case "getFilters":
        return request.responder.send({ filters: limbo.isActive ? limbo.filters : [] });
      case "releaseProcess":
        return request.responder.send(limbo.release(request.payload.processKoid) ? undefined : fail(Status.NOT_FOUND));
    }
    if (!limbo.isActive) return request.responder.send(fail(Status.UNAVAILABLE));
    switch (request.method) {
      case "listProcessesWaitingOnException":
        return request.responder.send({ exceptionList: limbo.processes.map(describe) });
      case "watchProcessesWaitingOnException":
        this.#processesWatch = request.responder;
        return;
      case "retrieveException": {
        const processException = limbo.take(request.payload.processKoid);
        return request.responder.send(processException ? { processException } : fail(Status.NOT_FOUND));
      }
      case "appendFilters": {
        const status = limbo.appendFilters(request.payload.filters);
        return request.responder.send(status === Status.OK ? undefined : fail(status));
      }
      case "removeFilters":
        limbo.removeFilters(request.payload.filters);
        return request.responder.send();
    }
  }

  #answerWatches(): void {
    const { isActive, versions } = this.#limbo;
    if (this.#activeWatch && this.#seen.active !== versions.active) {
      this.#seen.active = versions.active;
      this.#activeWatch.send({ isActive });
      this.#activeWatch = undefined;
    }
    if (this.#processesWatch && this.#seen.processes !== versions.processes) {
      this.#seen.processes = versions.processes;
      // The reply's FIDL type strips every right but READ.
      const exceptionList = this.#limbo.processes.map(({ info, process, thread }) => ({
        info,
        process: process.duplicate(),
        thread: thread.duplicate(),
      }));
      this.#processesWatch.send(isActive ? { exceptionList } : fail(Status.CANCELED));
      this.#processesWatch = undefined;
    }
  }
}

function describe({ info, process, thread }: CrashedProcess) {
  return { info, processName: process.name, threadName: thread.name };
}
