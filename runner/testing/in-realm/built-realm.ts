import { StartupMode } from "../../../generated/fidl/fuchsia.component.decl.ts";
import { Controller, ExecutionController, type Realm } from "../../../generated/fidl/fuchsia.component.ts";
import { Directory } from "../../../generated/fidl/fuchsia.io.ts";
import { close, type Protocol, type ProxyOf } from "../../fidl/bindings/index.ts";
import { type Files, filesOf, remoteNode } from "../../io/index.ts";
import { ZxError } from "../../kernel/index.ts";
import type { NameOption } from "../../program/context/types.ts";
import type { CaseContext } from "../../program/test-runner/suite.ts";
import { childMoniker } from "../../routing/index.ts";

/** A child in a collection of the test. It is destroyed when the case returns or throws, if not before. */
export class BuiltRealm implements AsyncDisposable {
  /** Its name in the collection. */
  readonly name: string;
  readonly moniker: string;
  /** What it exposes. */
  readonly exposed: ProxyOf<Directory>;
  readonly #ctx: CaseContext;
  readonly #controller: ProxyOf<Controller>;
  readonly #runner: Disposable;
  #destruction: Promise<void> | undefined;

  private constructor(ctx: CaseContext, { name, collection, runner }: Creation, ends: Ends) {
    this.#ctx = ctx;
    this.#controller = ends.controller;
    this.#runner = runner;
    this.name = name;
    this.moniker = childMoniker(ctx.moniker, name, collection);
    this.exposed = ends.exposed;
  }

  /** @internal */
  static async create(ctx: CaseContext, realm: ProxyOf<Realm>, creation: Creation): Promise<BuiltRealm> {
    const { name, collection, url } = creation;
    const [controller, exposed] = [ctx.endpoints(Controller), ctx.endpoints(Directory)];
    await realm.createChild({
      collection: { name: collection },
      decl: { name, url, startup: StartupMode.LAZY },
      args: { controller: controller.server },
    });
    await controller.proxy.openExposedDir({ exposedDir: exposed.server });
    return new BuiltRealm(ctx, creation, { controller: controller.proxy, exposed: exposed.proxy });
  }

  /** Connects to a protocol that is routed to `parent`. */
  connect<P extends Protocol>(protocol: P, options?: NameOption): ProxyOf<P> {
    return this.#ctx.connectIn(protocol, this.exposed, options);
  }

  /** The files of a directory that is routed to `parent`. */
  directory(name: string): Files {
    return filesOf(this.#ctx.zx, remoteNode(this.exposed, name));
  }

  /** The selector of a component of the realm, given by its moniker in the realm, for `readInspect` and `readLogs`. */
  selector(child: string | { readonly moniker: string }, within = "root"): string {
    const moniker = `${this.moniker}/${typeof child === "string" ? child : child.moniker}`;
    return `${moniker.replaceAll(":", "\\:")}:${within}`;
  }

  /** Starts its root and the eager children. `build` does, unless it is told not to. */
  async start(): Promise<void> {
    const { proxy, server } = this.#ctx.endpoints(ExecutionController);
    using _ = proxy;
    await this.#controller.start({ args: {}, executionController: server });
  }

  /** Stops its components in order, and removes it. Safe to repeat. */
  destroy(): Promise<void> {
    this.#destruction ??= this.#destroy();
    return this.#destruction;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.destroy();
  }

  async #destroy(): Promise<void> {
    using _ = this.#runner;
    // It is closed already if the test has destroyed the child some other way.
    await this.#controller.destroy().catch((error: unknown) => {
      if (!(error instanceof ZxError)) throw error;
    });
    close(this.#controller);
    close(this.exposed);
  }
}

interface Creation {
  readonly name: string;
  readonly collection: string;
  readonly url: string;
  /** What runs its local children. */
  readonly runner: Disposable;
}

interface Ends {
  readonly controller: ProxyOf<Controller>;
  readonly exposed: ProxyOf<Directory>;
}
