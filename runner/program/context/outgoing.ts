import { refuse } from "../../fidl/bindings/index.ts";
import type { Logger } from "../../host/scope.ts";
import { type Node, type OpenRequest, PseudoDirectory, serveDirectory, splitPath } from "../../io/index.ts";
import { type Channel, Status } from "../../kernel/index.ts";
import type { CapabilityKind } from "../../manifest/decl.ts";
import { type ContextInfo, type Place, pathOf, remedyFor } from "./launch-info.ts";

/** A program's outgoing directory. */
export class Outgoing {
  readonly #info: ContextInfo;
  readonly #log: Logger;
  readonly #root = new PseudoDirectory((request) => this.#onMissing(request));
  /** Requests for what the program may yet publish, since it can await things first. Undefined once it has returned. */
  #early: OpenRequest[] | undefined = [];
  #isServing = false;

  constructor(info: ContextInfo, end: Channel | undefined, log: Logger) {
    this.#info = info;
    this.#log = log;
    if (end) serveDirectory(this.#root, end);
  }

  get isServing(): boolean {
    return this.#isServing;
  }

  /** The path of the capability that the manifest declares under `name`. */
  locate(kind: CapabilityKind, name: string): string {
    const { manifest, capabilities } = this.#info;
    const declared =
      pathOf(capabilities, kind, name) ?? (kind === "protocol" ? environmentPath(capabilities, name) : undefined);
    if (declared === undefined) {
      const remedy = remedyFor(capabilities, kind, name, "capabilities");
      this.#log.warn(`nobody can reach ${kind} "${name}", which ${manifest} does not declare; ${remedy}`);
    }
    return declared ?? `/svc/${name}`;
  }

  publish(path: string, node: Node): void {
    this.#published(path, this.#root.add(splitPath(path) ?? [], node));
  }

  /** Publishes a directory to publish more in. */
  publishEmpty(path: string): void {
    const names = splitPath(path);
    this.#published(path, names !== undefined && this.#root.ensure(names) !== undefined);
  }

  /** The program serves something that is not in this directory. */
  keepServing(): void {
    this.#isServing = true;
  }

  /** Returns false if nothing is published at `path`. */
  withdraw(path: string): boolean {
    return this.#root.remove(splitPath(path) ?? []);
  }

  /** The program has returned, so what it has not published by now is missing. */
  finishPublishing(): void {
    // A service may have no instance yet, and be watched for the first.
    for (const { kind, path } of this.#info.capabilities)
      if (kind === "service") this.#root.ensure(splitPath(path) ?? []);
    this.#retry(undefined);
  }

  #published(path: string, wasFree: boolean): void {
    if (!wasFree) throw new TypeError(`cannot serve at ${path}: it is taken or not a valid path`);
    this.#isServing = true;
    // At the end of the turn, so that the program's own set-up is not interrupted by its first client.
    if (this.#early?.length) queueMicrotask(() => this.#retry(this.#early && []));
  }

  #retry(next: OpenRequest[] | undefined): void {
    const waiting = this.#early ?? [];
    this.#early = next;
    for (const request of waiting) this.#root.open(request);
  }

  #onMissing(request: OpenRequest): void {
    if (this.#early) {
      this.#early.push(request);
      return;
    }
    const path = `/${request.path.join("/")}`;
    const declared = this.#info.capabilities.find((place) => place.path === path);
    const what = declared ? `${declared.kind} "${declared.name}", though ${this.#info.manifest} declares it` : path;
    const reason = `the program of ${this.#info.moniker} does not serve ${what}`;
    this.#log.warn(reason);
    refuse(request.object, Status.NOT_FOUND, reason);
  }
}

/** A runner, a resolver or a dictionary's router is served as a protocol: under its own name, or at the protocol's default path. */
function environmentPath(capabilities: readonly Place[], name: string): string | undefined {
  const candidates = capabilities.filter(
    ({ kind }) => kind === "runner" || kind === "resolver" || kind === "dictionary",
  );
  return candidates.find((place) => place.name === name || place.path === `/svc/${name}`)?.path;
}
