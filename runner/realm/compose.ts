// The composition root: the one place that knows how a realm's services fit together.
import { Container, type ResolutionContext, type ServiceIdentifier } from "inversify";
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
  type Provider,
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
import { FRAMEWORK_PROTOCOLS, OPTIONS, type RealmOptions, ROUTER, SYSTEM_PROTOCOLS } from "./tokens.ts";

/** A container of one realm's own, so that realms share nothing. Throws `UserError` if the storage folder cannot be used. */
export function compose(options: RealmOptions): Container {
  const container = new Container({ defaultScope: "Singleton" });
  container.bind(OPTIONS).toConstantValue(options);
  for (const bindLayer of [bindKernel, bindTree, bindLifecycle, bindProviders, bindProtocols]) bindLayer(container);
  const registry = container.get(Providers);
  for (const provider of providersOf(container)) registry.register(provider);
  return container;
}

function bindKernel(container: Container): void {
  container.bind(Kernel).toDynamicValue(({ get }) => new Kernel(get(OPTIONS)));
  container.bind(Logs).toDynamicValue(({ get }) => new Logs(get(Kernel).scheduler.clock));
  // The manager's own process. It opens capabilities for every component, so no queue limit applies to it.
  container.bind(Zx).toDynamicValue(({ get }) => {
    const logs = get(Logs);
    return get(Kernel).startHostProcess("the component manager", {
      ignoresQueueLimits: true,
      onDebugWrite: (message) => logs.note(ROOT_MONIKER, "warn", message),
    });
  });
}

function bindTree(container: Container): void {
  container.bind(ROUTER).toDynamicValue(({ get }) => new Router(get(OPTIONS).project.aboveRoot(get(OPTIONS).root)));
  container.bind(Events).toDynamicValue(() => new Events());
  container.bind(StartFailures).toDynamicValue(({ get }) => new StartFailures(get(Events), get(Logs)));
  container.bind(Providers).toDynamicValue(({ get }) => new Providers(get(Zx)));
  container.bind(Resolver).toDynamicValue(({ get }) => {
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
}

function bindLifecycle(container: Container): void {
  container.bind(Opener).toDynamicValue(({ get }) => new Opener(get(ROUTER), get(Resolver), get(Providers), get(Logs)));
  container.bind(Connections).toDynamicValue(() => new Connections());
  container.bind(Volumes).toDynamicValue(({ get }) => new Volumes(get(Zx), get(Resolver), get(OPTIONS).storage));
  container.bind(Sandboxes).toDynamicValue(
    ({ get }) =>
      new Sandboxes({
        router: get(ROUTER),
        resolver: get(Resolver),
        opener: get(Opener),
        connections: get(Connections),
        volumes: get(Volumes),
      }),
  );
  container
    .bind(BuiltInRunner)
    .toDynamicValue(({ get }) => new BuiltInRunner(get(Kernel), get(Zx), get(OPTIONS).project, get(OPTIONS)));
  container.bind(Launcher).toDynamicValue(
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
  container.bind(Lifecycle).toDynamicValue(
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
  container.bind(Collections).toDynamicValue(({ get }) => new Collections(get(Resolver), get(Lifecycle)));
}

function bindProviders(container: Container): void {
  container.bind(Storage).toDynamicValue(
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
  container
    .bind(RuntimeProvider)
    .toDynamicValue((context) => new RuntimeProvider(context.get(Kernel).scheduler, servicesOf(context)));
  container
    .bind(IntrospectionProvider)
    .toDynamicValue(
      (context) =>
        new IntrospectionProvider(context.get(Kernel).scheduler, servicesOf(context), context.get(Controllers)),
    );
}

function bindProtocols(container: Container): void {
  container
    .bind(Controllers)
    .toDynamicValue(
      ({ get }) => new Controllers(get(Lifecycle), get(Collections), get(Logs), get(Opener), get(RuntimeProvider)),
    );
  container
    .bind(FRAMEWORK_PROTOCOLS)
    .toDynamicValue(({ get }) => [
      binderProtocol(get(Lifecycle)),
      realmProtocol(get(Controllers), get(Logs), (instance) => get(IntrospectionProvider).resolvedInfoOf(instance)),
      ...get(IntrospectionProvider).frameworkProtocols(),
      ...get(RuntimeProvider).frameworkProtocols(),
    ]);

  container.bind(InspectTrees).toConstantValue(new InspectTrees());
  container
    .bind(SYSTEM_PROTOCOLS)
    .toDynamicValue(({ get }) => [
      logSink(get(Logs), get(Zx)),
      inspectSink(get(InspectTrees)),
      archiveAccessor({ scheduler: get(Kernel).scheduler, zx: get(Zx), logs: get(Logs), trees: get(InspectTrees) }),
      rootJob(get(Kernel), get(Zx)),
      ...get(IntrospectionProvider).systemProtocols(),
    ]);
}

/** One for each type of source that a route can end at. */
function providersOf(container: Container): Provider[] {
  const get = <T>(token: ServiceIdentifier<T>): T => container.get(token);
  const eventStreams = new EventStreams(get(ROUTER), get(Events), get(Logs), get(Zx));
  return [
    get(IntrospectionProvider),
    get(Storage),
    eventStreams,
    new ComponentProvider(get(Lifecycle), eventStreams, get(ROUTER), get(RuntimeProvider)),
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
  ];
}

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
