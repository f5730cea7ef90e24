// The composition root: the one place that knows how a realm's services fit together.
import { Container, type ServiceIdentifier } from "inversify";
import { Kernel, type SchedulerOptions, Zx } from "../kernel/index.ts";
import type { ComponentInstance } from "../manager/index.ts";
import {
  AboveRootProvider,
  Aggregates,
  binderProtocol,
  Collections,
  ComponentProvider,
  Connections,
  Controllers,
  EventStreams,
  Events,
  FrameworkProvider,
  inspectSink,
  Launcher,
  Lifecycle,
  Logs,
  logSink,
  Namespaces,
  Opener,
  PackageProvider,
  Providers,
  Resolver,
  realmProtocol,
  realmQuery,
  rootJob,
  Storage,
  Volumes,
} from "../manager/index.ts";
import type { ComponentDecl } from "../manifest/index.ts";
import { BuiltInRunner, type RunnerOptions } from "../program/index.ts";
import type { Manifest, Project } from "../project/index.ts";
import { ROOT_MONIKER, Router } from "../routing/index.ts";

export interface RealmOptions extends SchedulerOptions, RunnerOptions {
  readonly project: Project;
  readonly root: Manifest;
  /** The folder that keeps what components store. Default: it is kept in memory. */
  readonly storage?: string | undefined;
  /** A manifest that is given in place of whatever an instance's URL leads to. */
  readonly manifestOf?: (instance: ComponentInstance) => ComponentDecl | undefined;
  /** Opens the user's files afresh, so that a reload sees their edits. */
  readonly reopen?: () => { project: Project; root: Manifest };
}

type Get = <T>(service: ServiceIdentifier<T>) => T;

/** Each realm has a container of its own, so realms share nothing. */
export function compose(options: RealmOptions): Container {
  const { project, root } = options;
  const container = new Container({ defaultScope: "Singleton" });
  const get: Get = (service) => container.get(service);
  const provide = <T>(service: ServiceIdentifier<T>, create: () => T): void =>
    void container.bind(service).toDynamicValue(create);
  const InstanceRouter = Router<ComponentInstance>;

  provide(Kernel, () => new Kernel(options));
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
  provide(Connections, () => new Connections());
  provide(InstanceRouter, () => new Router({ offers: project.parent, closed: false }));

  // Starting a component opens capabilities, and opening one starts components. Taking the opener lazily breaks the cycle.
  const opener = (): Opener => get(Opener);
  const basics = () => ({
    project,
    opener,
    kernel: get(Kernel),
    zx: get(Zx),
    router: get(InstanceRouter),
    events: get(Events),
    logs: get(Logs),
  });
  provide(Resolver, () => new Resolver(root, { ...basics(), manifestOf: options.manifestOf, reopen: options.reopen }));
  provide(Volumes, () => new Volumes(() => get(Zx).utc(), options.storage));
  provide(Storage, () => new Storage({ ...basics(), volumes: get(Volumes) }));
  provide(
    Namespaces,
    () =>
      new Namespaces(get(Zx), get(Volumes), (instance, use) =>
        get(Connections).tracked(opener().use(instance, use), instance, use.sourceName),
      ),
  );
  provide(BuiltInRunner, () => new BuiltInRunner(get(Kernel), project, options));
  provide(
    Launcher,
    () => new Launcher({ ...basics(), namespaces: get(Namespaces), builtInRunner: get(BuiltInRunner) }),
  );
  provide(Lifecycle, () => new Lifecycle(get(Kernel).scheduler, get(Resolver), get(Launcher), get(Events), get(Logs)));
  provide(Collections, () => new Collections(get(Resolver), get(Lifecycle)));
  provide(Controllers, () => new Controllers(get(Lifecycle), get(Logs), opener));
  provide(EventStreams, () => new EventStreams(get(InstanceRouter), get(Events), get(Logs), () => get(Zx).boot()));
  provide(
    Providers,
    () =>
      new Providers(get(Zx), {
        component: new ComponentProvider(get(Lifecycle), get(EventStreams), get(InstanceRouter)),
        framework: new PackageProvider(
          get(Volumes),
          new FrameworkProvider([
            binderProtocol(get(Lifecycle)),
            realmProtocol(get(Collections), get(Controllers), get(Logs)),
          ]),
        ),
        storage: get(Storage),
        aggregate: new Aggregates(basics()),
        "event-stream": get(EventStreams),
        "above-root": new AboveRootProvider(
          [logSink(get(Logs)), inspectSink, rootJob(get(Kernel), get(Zx)), realmQuery(get(Zx))],
          get(Volumes),
          get(Storage),
        ),
      }),
  );
  provide(Opener, () => new Opener(get(InstanceRouter), get(Lifecycle), get(Providers), get(Logs)));
  return container;
}
