// The composition root: the one place that knows how a realm's services fit together.
import { Container, type ServiceIdentifier } from "inversify";
import { Kernel, type SchedulerOptions, Zx } from "../kernel/index.ts";
import {
  AboveRootProvider,
  Aggregates,
  binderProtocol,
  Collections,
  type ComponentInstance,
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
import { ROOT_MONIKER, Router } from "../routing/index.ts";
import type { Manifest, Project } from "../workspace/index.ts";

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

/** The services of one realm that are used from outside it. */
export type Services = Got<typeof EXPORTED>;

/** What one call of `compose` asks for. */
class Order {
  readonly options: RealmOptions;
  services: Services | undefined;
  /** Starting a component opens capabilities, and opening one starts components. Taking this late breaks the cycle. */
  readonly opener = (): Opener => (this.services as Services).opener;

  constructor(options: RealmOptions) {
    this.options = options;
  }
}

type Needs = Record<string, abstract new (...args: never[]) => unknown>;
type Got<Wanted extends Needs> = { readonly [Name in keyof Wanted]: InstanceType<Wanted[Name]> };

const InstanceRouter = Router<ComponentInstance>;
const BASICS = { order: Order, kernel: Kernel, zx: Zx, router: InstanceRouter, events: Events, logs: Logs };
const EXPORTED = {
  ...BASICS,
  lifecycle: Lifecycle,
  resolver: Resolver,
  collections: Collections,
  connections: Connections,
  storage: Storage,
  volumes: Volumes,
  opener: Opener,
  runner: BuiltInRunner,
};
const SERVICES = Symbol("services");

// Each request makes every service anew, so realms share nothing. A container for each would make a test realm much
// dearer: it plans again, and its weak references keep a dead realm until a full garbage collection.
const container = new Container({ defaultScope: "Request" });
let pending: Order | undefined;

export function compose(options: RealmOptions): Services {
  const order = new Order(options);
  pending = order;
  try {
    order.services = container.get<Services>(SERVICES);
    return order.services;
  } finally {
    pending = undefined;
  }
}

function provide<T, Wanted extends Needs>(
  service: ServiceIdentifier<T>,
  needs: Wanted,
  create: (got: Got<Wanted>) => T,
): void {
  const names = Object.keys(needs);
  const named = (values: unknown[]) =>
    Object.fromEntries(names.map((name, index) => [name, values[index]])) as Got<Wanted>;
  container.bind(service).toResolvedValue((...values: unknown[]) => create(named(values)), Object.values(needs));
}

/** What most of the manager's services take. */
function basics<Given extends { readonly order: Order }>({ order, ...others }: Given) {
  return { project: order.options.project, opener: order.opener, ...others };
}

provide(Order, {}, () => pending as Order);
provide(SERVICES, EXPORTED, (services) => services);
provide(Kernel, { order: Order }, ({ order }) => new Kernel(order.options));
provide(Logs, { kernel: Kernel }, ({ kernel }) => new Logs(() => kernel.scheduler.clock.now()));
// The manager's own process. It opens capabilities for every component, so no one queue's limit can apply to it.
provide(Zx, { kernel: Kernel, logs: Logs }, ({ kernel, logs }) =>
  kernel.startHostProcess("the component manager", {
    ignoresQueueLimits: true,
    onDebugWrite: (message) => logs.note(ROOT_MONIKER, "warn", message),
  }),
);
provide(Events, {}, () => new Events());
provide(Connections, {}, () => new Connections());
provide(
  InstanceRouter,
  { order: Order },
  ({ order }) => new Router({ offers: order.options.project.parent, closed: false }),
);
provide(Resolver, BASICS, (got) => {
  const { root, manifestOf, reopen } = got.order.options;
  return new Resolver(root, { manifestOf, reopen, ...basics(got) });
});
provide(Volumes, { order: Order, zx: Zx }, ({ order, zx }) => new Volumes(() => zx.utc(), order.options.storage));
provide(Storage, { ...BASICS, volumes: Volumes }, (got) => new Storage(basics(got)));
provide(
  Namespaces,
  { order: Order, zx: Zx, volumes: Volumes, connections: Connections },
  ({ order, zx, volumes, connections }) =>
    new Namespaces(zx, volumes, (instance, use) =>
      connections.tracked(order.opener().use(instance, use), instance, use.sourceName),
    ),
);
provide(
  BuiltInRunner,
  { order: Order, kernel: Kernel },
  ({ order: { options }, kernel }) => new BuiltInRunner(kernel, options.project, options),
);
provide(
  Launcher,
  { ...BASICS, namespaces: Namespaces, builtInRunner: BuiltInRunner },
  (got) => new Launcher(basics(got)),
);
provide(
  Lifecycle,
  { ...BASICS, resolver: Resolver, launcher: Launcher },
  ({ kernel, resolver, launcher, events, logs }) => new Lifecycle(kernel.scheduler, resolver, launcher, events, logs),
);
provide(
  Collections,
  { resolver: Resolver, lifecycle: Lifecycle },
  (got) => new Collections(got.resolver, got.lifecycle),
);
provide(
  Controllers,
  { order: Order, lifecycle: Lifecycle, logs: Logs },
  ({ order, lifecycle, logs }) => new Controllers(lifecycle, logs, order.opener),
);
provide(
  EventStreams,
  BASICS,
  ({ router, events, logs, zx }) => new EventStreams(router, events, logs, () => zx.boot()),
);
provide(Aggregates, BASICS, (got) => new Aggregates(basics(got)));
provide(
  FrameworkProvider,
  { lifecycle: Lifecycle, collections: Collections, controllers: Controllers, logs: Logs },
  ({ lifecycle, collections, controllers, logs }) =>
    new FrameworkProvider([binderProtocol(lifecycle), realmProtocol(collections, controllers, logs)]),
);
provide(
  AboveRootProvider,
  { ...BASICS, volumes: Volumes, storage: Storage },
  ({ kernel, zx, logs, volumes, storage }) =>
    new AboveRootProvider([logSink(logs), inspectSink, rootJob(kernel, zx), realmQuery(zx)], volumes, storage),
);
provide(
  Providers,
  {
    ...BASICS,
    lifecycle: Lifecycle,
    streams: EventStreams,
    volumes: Volumes,
    framework: FrameworkProvider,
    storage: Storage,
    aggregates: Aggregates,
    aboveRoot: AboveRootProvider,
  },
  (got) =>
    new Providers(got.zx, {
      component: new ComponentProvider(got.lifecycle, got.streams, got.router),
      framework: new PackageProvider(got.volumes, got.framework),
      storage: got.storage,
      aggregate: got.aggregates,
      "event-stream": got.streams,
      "above-root": got.aboveRoot,
    }),
);
provide(
  Opener,
  { ...BASICS, lifecycle: Lifecycle, providers: Providers },
  ({ router, lifecycle, providers, logs }) => new Opener(router, lifecycle, providers, logs),
);
