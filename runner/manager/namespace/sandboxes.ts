import { type Node, operationsOf } from "../../io/index.ts";
import type { ComponentDecl, UseDecl } from "../../manifest/index.ts";
import type { Router } from "../../routing/index.ts";
import type { Connections } from "../capabilities/connections.ts";
import type { Opener } from "../capabilities/opener.ts";
import type { Volumes } from "../storage/volumes.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";
import type { InstanceRoute } from "../tree/route-report.ts";
import { type PathKind, Sandbox } from "./sandbox.ts";

interface Dependencies {
  readonly router: Router<ComponentInstance>;
  readonly resolver: Resolver;
  readonly opener: Opener;
  readonly connections: Connections;
  readonly volumes: Volumes;
}

/** Makes the sandbox of each run: the component's package and runner, and a lazy route for each `use`. */
export class Sandboxes {
  readonly #deps: Dependencies;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** Routes nothing. Its runner can be asked for only if the component has a program. */
  create(instance: ComponentInstance, decl: ComponentDecl): Sandbox {
    const { router, resolver, volumes } = this.#deps;
    const sandbox = new Sandbox();
    const runner = decl.uses.find(({ kind }) => kind === "runner")?.sourceName ?? decl.program?.runner ?? "";
    sandbox
      .bind("runner", runner)
      .toDynamicValue(() => resolver.settle(() => router.runner(instance) as InstanceRoute));
    sandbox.bind("directory", "/pkg").toDynamicValue(() => volumes.packageOf(instance, decl));
    for (const use of decl.uses) this.#bindUse(sandbox, instance, use);
    return sandbox;
  }

  #bindUse(sandbox: Sandbox, instance: ComponentInstance, use: UseDecl): void {
    const { kind, path, rights, config, numberedHandle } = use;
    if (path !== undefined) {
      sandbox
        .bind(kind as PathKind, path)
        .toDynamicValue(() => ({ ...this.#nodeOf(instance, use), rights: rights && operationsOf(rights) }));
    } else if (numberedHandle !== undefined) {
      sandbox.bind("numbered_handle", `${numberedHandle}`).toDynamicValue(() => this.#nodeOf(instance, use));
    } else if (config) {
      sandbox.bind("config", config.key).toDynamicValue(() => this.#deps.opener.config(instance, use));
    }
  }

  /** Each open is routed afresh, and is listed in `Connections`, where a test's `intercept` finds it. */
  #nodeOf(instance: ComponentInstance, use: UseDecl): Node {
    const { opener, connections } = this.#deps;
    return connections.tracked(opener.use(instance, use), instance, use.sourceName);
  }
}
