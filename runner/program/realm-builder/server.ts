import { $ConfigValuesData } from "../../../generated/fidl/fuchsia.component.decl.ts";
import { type Component, Resolver, ResolverError } from "../../../generated/fidl/fuchsia.component.resolution.ts";
import { ComponentRunner } from "../../../generated/fidl/fuchsia.component.runner.ts";
import {
  RealmBuilderFactory,
  type RealmBuilderFactoryCreateRequest,
} from "../../../generated/fidl/fuchsia.component.test.ts";
import {
  EncodeError,
  type Failure,
  fail,
  type Implementation,
  type Protocol,
  persist,
  refuse,
  serve,
} from "../../fidl/bindings/index.ts";
import { PseudoDirectory, serveDirectory, serviceNode } from "../../io/index.ts";
import { type Channel, Status, type Zx } from "../../kernel/index.ts";
import type { ResolverAnswer, StartInfo } from "../../manager/index.ts";
import { compileDecl, toChecksum, toConfigValue } from "../../manager/introspection/to-fidl.ts";
import { dataOf } from "../../manager/lifecycle/start-info.ts";
import { type ComponentDecl, checkConfigValue } from "../../manifest/index.ts";
import { ROOT_MONIKER, type RoutingInstance } from "../../routing/index.ts";
import { UserError } from "../../source/index.ts";
import type { Project } from "../../workspace/index.ts";
import { BuiltComponent, type Home } from "./component.ts";
import { LocalRunner } from "./local-runner.ts";
import { answering, type Services, Session } from "./session.ts";

/** Realm Builder's server: the factory of `fuchsia.component.test`, and the resolver and runner of what it builds. */
export class RealmBuilderServer implements Services {
  readonly zx: Zx;
  readonly runner = new LocalRunner();
  readonly #project: Project;
  readonly #info: StartInfo;
  readonly #built = new Map<string, { readonly component: BuiltComponent; readonly decl: ComponentDecl }>();
  #count = 0;

  constructor(zx: Zx, project: Project, info: StartInfo) {
    this.zx = zx;
    this.#project = project;
    this.#info = info;
  }

  readonly warn = (message: string): void => this.#info.log({ severity: "warn", tags: [], message });

  serve(outgoing: Channel): void {
    const root = new PseudoDirectory(({ path, object }) => {
      const message = `realm-runner's realm builder server does not serve ${path.at(-1)}`;
      this.warn(message);
      refuse(object, Status.NOT_SUPPORTED, message);
    });
    const publish = <P extends Protocol>(protocol: P, implementation: Implementation<NoInfer<P>>): void => {
      const node = serviceNode((server) => serve(protocol, server, implementation));
      root.add(["svc", protocol.discoverableName ?? ""], node);
    };
    publish(RealmBuilderFactory, {
      create: answering(this, "RealmBuilderFactory.Create", (request) =>
        this.#create(request, BuiltComponent.empty(ROOT_MONIKER, this.#home())),
      ),
      createFromRelativeUrl: answering(this, "RealmBuilderFactory.CreateFromRelativeUrl", (request) =>
        this.#create(request, BuiltComponent.load(ROOT_MONIKER, request.relativeUrl, this.#home())),
      ),
    });
    publish(ComponentRunner, { start: (request) => this.runner.start(request) });
    publish(Resolver, {
      resolve: ({ componentUrl }) => this.#resolveForClient(componentUrl),
      resolveWithContext: () => fail(ResolverError.INVALID_ARGS),
    });
    serveDirectory(root, outgoing);
  }

  register(component: BuiltComponent, decl: ComponentDecl): { url: string; forget(): void } {
    const name = component.moniker === ROOT_MONIKER ? "root" : component.moniker.replaceAll("/", "-");
    const url = `realm-builder://${this.#count++}/${name}`;
    this.#built.set(url, { component, decl });
    return { url, forget: () => this.#built.delete(url) };
  }

  /** For the manager. Under a built component, a relative URL comes here too. Throws `UserError`. */
  resolve<I extends RoutingInstance<I>>(instance: I): ResolverAnswer {
    if (URL.canParse(instance.url)) return this.#lookUp(instance.url);
    const resolution = this.#project.resolveChild(instance);
    if (!resolution.ok) throw new UserError(resolution.diagnostics);
    return { decl: resolution.manifest.decl };
  }

  #lookUp(url: string): ResolverAnswer {
    const built = this.#built.get(url);
    if (!built) throw new UserError(`"${url}" was never built, or the client that built it has closed its runner`);
    const { component, decl } = built;
    const { home, config, unsetConfig, label } = component;
    const isGiven = (key: string): boolean => config.has(key) || decl.uses.some((use) => use.config?.key === key);
    const unset = unsetConfig === "nothing" && decl.config.find(({ key }) => !isGiven(key));
    if (unset) throw new UserError(`the config of ${label} was made empty, and its field "${unset.key}" was not set`);
    return { decl, packaging: { url: home.url, packages: home.packages, setValues: config } };
  }

  /** For a component that is routed the protocol. */
  #resolveForClient(url: string): { component: Component } | Failure<ResolverError> {
    try {
      const { decl, packaging } = this.#lookUp(url);
      const packaged = this.#project.packagedConfigOf({ moniker: url, url, packaging }, decl);
      const values = decl.config.flatMap(({ key, type }) => {
        const checked = checkConfigValue(packaged.get(key)?.value, type);
        return checked.ok ? [{ value: toConfigValue(type, checked.value) }] : [];
      });
      const configValues =
        values.length > 0 && values.length === decl.config.length
          ? dataOf(this.zx, persist($ConfigValuesData, { values, checksum: toChecksum(decl.config) }))
          : undefined;
      return { component: { url, decl: dataOf(this.zx, compileDecl(decl)), configValues } };
    } catch (error) {
      if (!(error instanceof UserError || error instanceof EncodeError)) throw error;
      this.warn(`Resolver.Resolve failed: ${error.message}`);
      return fail(this.#built.has(url) ? ResolverError.INTERNAL : ResolverError.MANIFEST_NOT_FOUND);
    }
  }

  #create(request: RealmBuilderFactoryCreateRequest, root: BuiltComponent): void {
    request.pkgDirHandle.close();
    new Session(this).serve(root, request.realmServerEnd, request.builderServerEnd);
  }

  /** A package here is files of the source tree, which no handle can name. Every shard makes the test the server's parent. */
  #home(): Home {
    const project = this.#project;
    const test = this.#info.parent ?? this.#info;
    const { file } = test.decl ?? this.#info.decl;
    const packages = project.packagesOf(test, file);
    return { project, file, packages: packages.length > 0 ? packages : undefined };
  }
}
