// The composition root: the one place that knows how a realm's services fit together.
import { Container, ContainerModule, type ResolutionContext } from "inversify";
import { Kernel, Zx } from "../kernel/index.ts";
import {
  AboveRootProvider,
  Aggregates,
  archiveAccessor,
  binderProtocol,
  Collections,
  ComponentProvider,
  Connections,
  Controllers,
  EventStreams,
  Events,
  FrameworkProvider,
  InspectTrees,
  IntrospectionProvider,
  inspectSink,
  Launcher,
  Lifecycle,
  Logs,
  logSink,
  Opener,
  Providers,
  Resolver,
  RuntimeProvider,
  realmProtocol,
  rootJob,
  Sandboxes,
  type Services,
  StartFailures,
  Storage,
  Volumes,
} from "../manager/index.ts";
import { BuiltInRunner } from "../program/index.ts";
import { ROOT_MONIKER, Router } from "../routing/index.ts";
import { FRAMEWORK_PROTOCOLS, OPTIONS, PROVIDERS, type RealmOptions, ROUTER, SYSTEM_PROTOCOLS } from "./tokens.ts";

/** A container of one realm's own, so that realms share nothing. Throws `UserError` if the storage folder cannot be used. */
export function compose(options: RealmOptions): Container {
  const container = new Container({ defaultScope: "Singleton" });
  container.bind(OPTIONS).toConstantValue(options);
  container.load(kernel, tree, lifecycle, providers, protocols);
  const registry = container.get(Providers);
  for (const provider of container.get(PROVIDERS)) registry.register(provider);
  return container;
}

const kernel = new ContainerModule(({ bind }) => {
  bind(Kernel).toDynamicValue(({ get }) => new Kernel(get(OPTIONS)));
  bind(Logs).toDynamicValue(({ get }) => new Logs(get(Kernel).scheduler.clock));
  // The manager's own process. It opens capabilities for every component, so no queue limit applies to it.
  bind(Zx).toDynamicValue(({ get }) => {
    const logs = get(Logs);
    return get(Kernel).startHostProcess("the component manager", {
      ignoresQueueLimits: true,
      onDebugWrite: (message) => logs.note(ROOT_MONIKER, "warn", message),
    });
  });
});

const tree = new ContainerModule(({ bind }) => {
  bind(ROUTER).toDynamicValue(({ get }) => new Router(get(OPTIONS).project.aboveRoot(get(OPTIONS).root)));
  bind(Events).toDynamicValue(() => new Events());
  bind(StartFailures).toDynamicValue(({ get }) => new StartFailures(get(Events), get(Logs)));
  bind(Providers).toDynamicValue(({ get }) => new Providers(get(Zx)));
  bind(Resolver).toDynamicValue(({ get }) => {
    const { root, project, manifestOf, reopen } = get(OPTIONS);
    return new Resolver(root, {
      project,
      manifestOf,
      reopen,
      zx: get(Zx),
      scheduler: get(Kernel).scheduler,
      router: get(ROUTER),
      events: get(Events),
      failures: get(StartFailures),
      providers: get(Providers),
    });
  });
});

const lifecycle = new ContainerModule(({ bind }) => {
  bind(Opener).toDynamicValue(({ get }) => new Opener(get(ROUTER), get(Resolver), get(Providers), get(Logs)));
  bind(Connections).toDynamicValue(() => new Connections());
  bind(Volumes).toDynamicValue(({ get }) => new Volumes(get(Zx), get(Resolver), get(OPTIONS).storage));
  bind(Sandboxes).toDynamicValue(
    ({ get }) =>
      new Sandboxes({
        router: get(ROUTER),
        resolver: get(Resolver),
        opener: get(Opener),
        connections: get(Connections),
        volumes: get(Volumes),
      }),
  );
  bind(BuiltInRunner).toDynamicValue(
    ({ get }) => new BuiltInRunner(get(Kernel), get(Zx), get(OPTIONS).project, get(OPTIONS)),
  );
  bind(Launcher).toDynamicValue(
    ({ get }) =>
      new Launcher({
        kernel: get(Kernel),
        zx: get(Zx),
        project: get(OPTIONS).project,
        router: get(ROUTER),
        sandboxes: get(Sandboxes),
        providers: get(Providers),
        builtInRunner: get(BuiltInRunner),
        logs: get(Logs),
      }),
  );
  bind(Lifecycle).toDynamicValue(
    ({ get }) =>
      new Lifecycle({
        scheduler: get(Kernel).scheduler,
        resolver: get(Resolver),
        launcher: get(Launcher),
        storage: get(Storage),
        failures: get(StartFailures),
        events: get(Events),
        logs: get(Logs),
      }),
  );
  bind(Collections).toDynamicValue(({ get }) => new Collections(get(Resolver), get(Lifecycle)));
});

const providers = new ContainerModule(({ bind }) => {
  bind(Storage).toDynamicValue(
    ({ get }) =>
      new Storage({
        zx: get(Zx),
        router: get(ROUTER),
        events: get(Events),
        logs: get(Logs),
        resolver: get(Resolver),
        providers: get(Providers),
        opener: get(Opener),
        volumes: get(Volumes),
      }),
  );
  bind(EventStreams).toDynamicValue(({ get }) => new EventStreams(get(ROUTER), get(Events), get(Logs), get(Zx)));
  bind(RuntimeProvider).toDynamicValue(
    (context) => new RuntimeProvider(context.get(Kernel).scheduler, servicesOf(context)),
  );
  bind(IntrospectionProvider).toDynamicValue(
    (context) =>
      new IntrospectionProvider(context.get(Kernel).scheduler, servicesOf(context), context.get(Controllers)),
  );

  bind(PROVIDERS).toDynamicValue(({ get }) => [
    get(IntrospectionProvider),
    get(Storage),
    get(EventStreams),
    new ComponentProvider(get(Lifecycle), get(EventStreams), get(ROUTER), get(RuntimeProvider)),
    new Aggregates({
      kernel: get(Kernel),
      zx: get(Zx),
      router: get(ROUTER),
      events: get(Events),
      resolver: get(Resolver),
      providers: get(Providers),
    }),
    // Many a test's realm uses none of these protocols, so they are made at the first use.
    new FrameworkProvider(() => get(FRAMEWORK_PROTOCOLS), get(Volumes)),
    new AboveRootProvider(() => get(SYSTEM_PROTOCOLS), get(Volumes), get(Storage)),
  ]);
});

const protocols = new ContainerModule(({ bind }) => {
  bind(Controllers).toDynamicValue(
    ({ get }) => new Controllers(get(Lifecycle), get(Collections), get(Logs), get(Opener), get(RuntimeProvider)),
  );
  bind(FRAMEWORK_PROTOCOLS).toDynamicValue(({ get }) => [
    binderProtocol(get(Lifecycle)),
    realmProtocol(get(Controllers), get(Logs), (instance) => get(IntrospectionProvider).resolvedInfoOf(instance)),
    ...get(IntrospectionProvider).frameworkProtocols(),
    ...get(RuntimeProvider).frameworkProtocols(),
  ]);

  bind(InspectTrees).toConstantValue(new InspectTrees());
  bind(SYSTEM_PROTOCOLS).toDynamicValue(({ get }) => [
    logSink(get(Logs), get(Zx)),
    inspectSink(get(InspectTrees)),
    archiveAccessor({ scheduler: get(Kernel).scheduler, zx: get(Zx), logs: get(Logs), trees: get(InspectTrees) }),
    rootJob(get(Kernel), get(Zx)),
    ...get(IntrospectionProvider).systemProtocols(),
  ]);
});

function servicesOf({ get }: ResolutionContext): Services {
  return {
    zx: get(Zx),
    logs: get(Logs),
    router: get(ROUTER),
    resolver: get(Resolver),
    lifecycle: get(Lifecycle),
    providers: get(Providers),
    sandboxes: get(Sandboxes),
    volumes: get(Volumes),
    storage: get(Storage),
  };
}
