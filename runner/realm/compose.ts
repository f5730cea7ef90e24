// The composition root: the one place that knows how a realm's services fit together.
import { Container, type ServiceIdentifier } from "inversify";
import { Kernel, type SchedulerOptions, Zx } from "../kernel/index.ts";
import type { ComponentInstance } from "../manager/index.ts";
import {
  AboveRootProvider,
  ComponentProvider,
  Events,
  inspectSink,
  Launcher,
  Lifecycle,
  Logs,
  logSink,
  Namespaces,
  Opener,
  Providers,
  Resolver,
} from "../manager/index.ts";
import { BuiltInRunner } from "../program/index.ts";
import type { Manifest, Project } from "../project/index.ts";
import { ROOT_MONIKER, Router } from "../routing/index.ts";

export interface RealmOptions extends SchedulerOptions {
  readonly project: Project;
  readonly root: Manifest;
  /** Puts every program on a worker. */
  readonly isolate?: boolean | undefined;
}

type Get = <T>(service: ServiceIdentifier<T>) => T;

/** Each realm has a container of its own, so realms share nothing. */
export function compose({ project, root, isolate = false, ...time }: RealmOptions): Container {
  const container = new Container({ defaultScope: "Singleton" });
  const get: Get = (service) => container.get(service);
  const provide = <T>(service: ServiceIdentifier<T>, create: () => T): void =>
    void container.bind(service).toDynamicValue(create);
  const InstanceRouter = Router<ComponentInstance>;

  provide(Kernel, () => new Kernel(time));
  provide(Logs, () => {
    const { clock } = get(Kernel).scheduler;
    return new Logs(() => clock.now());
  });
  // The manager's own process. It opens capabilities for every component, so no one queue's limit can apply to it.
  provide(Zx, () =>
    get(Kernel).startHostProcess("the component manager", {
      ignoresQueueLimits: true,
      onDebugWrite: (message) => get(Logs).note(ROOT_MONIKER, "warn", message),
    }),
  );
  provide(Events, () => new Events());
  provide(InstanceRouter, () => new Router({ offers: project.parent, closed: false }));
  provide(Resolver, () => new Resolver(project, root, get(InstanceRouter), get(Events)));

  // Starting a component builds a namespace, whose routes start other components. Being lazy, they break that cycle.
  provide(Namespaces, () => new Namespaces(get(Zx), (instance, use) => get(Opener).use(instance, use)));
  provide(BuiltInRunner, () => new BuiltInRunner(get(Kernel), project, isolate));
  provide(
    Launcher,
    () => new Launcher(get(Kernel), get(Zx), get(InstanceRouter), get(Namespaces), get(BuiltInRunner), get(Logs)),
  );
  provide(Lifecycle, () => new Lifecycle(get(Kernel).scheduler, get(Resolver), get(Launcher), get(Events), get(Logs)));
  provide(
    Providers,
    () =>
      new Providers({
        component: new ComponentProvider(get(Lifecycle)),
        "above-root": new AboveRootProvider([logSink(get(Logs)), inspectSink]),
      }),
  );
  provide(Opener, () => new Opener(get(InstanceRouter), get(Lifecycle), get(Providers), get(Logs)));
  return container;
}
