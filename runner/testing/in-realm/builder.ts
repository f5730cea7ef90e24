import * as fidl from "../../../generated/fidl/fuchsia.component.decl.ts";
import { ComponentRunner } from "../../../generated/fidl/fuchsia.component.runner.ts";
import * as test from "../../../generated/fidl/fuchsia.component.test.ts";
import { Realm } from "../../../generated/fidl/fuchsia.component.ts";
import { Directory, Flags, PERM_EXECUTABLE, PERM_READABLE } from "../../../generated/fidl/fuchsia.io.ts";
import { createEnds, EncodeError, MethodError, type ProxyOf, serve } from "../../fidl/bindings/index.ts";
import { loadCompiled, typeOf } from "../../manager/tree/compiled-manifest.ts";
import type { CmlCapability, CmlCollection, CmlEnvironment, ConfigValue } from "../../manifest/index.ts";
import { namespaceOf } from "../../program/context/create-context.ts";
import type { Program } from "../../program/context/types.ts";
import { type BuildErrorCode, RealmBuilderError } from "../../program/realm-builder/error.ts";
import { type CaseContext, disposeAfterCase } from "../../program/test-runner/suite.ts";
import { childMoniker, ROOT_MONIKER, relativeMoniker } from "../../routing/index.ts";
import { toCapability } from "../builder/capability.ts";
import type { ChildRef, ChildOptions as CommonOptions, Fixture, Ref, Route } from "../builder/types.ts";
import { checkOptions } from "../options.ts";
import { BuiltRealm } from "./built-realm.ts";
import { type LocalChild, runLocalChild } from "./local-child.ts";
import {
  refsAmong,
  type ToRef,
  toCapabilities,
  toCollection,
  toEntries,
  toEnvironment,
  toMember,
  toRouted,
  toValue,
} from "./to-fidl.ts";

export interface ChildOptions extends CommonOptions {
  /** The parent's values for fields that have `mutability: ["parent"]`. */
  readonly configOverrides?: Readonly<Record<string, ConfigValue>>;
}

export interface BuilderOptions {
  /** A URL such as `#meta/realm.cm`, for the root to start from. Default: an empty manifest. */
  readonly from?: string;
}

export interface BuildOptions {
  /** The realm's name in its collection. Default: `auto-` and a number that no other has. */
  readonly name?: string;
  /** Default `realm_builder`, which the shard declares. */
  readonly collection?: string;
  /** Default true. */
  readonly start?: boolean;
}

/** Changes a `fuchsia.component.decl/Component` in place. */
export type DeclEdit = (decl: fidl.Component) => void;

type RealmProxy = ProxyOf<test.Realm>;

/** What has been asked of a builder and its sub-realms. It is all sent, and checked, by `build`. */
interface Script {
  readonly ctx: CaseContext;
  readonly steps: { readonly what: string; run(): Promise<unknown> }[];
  /** By moniker, once their steps have run. */
  readonly realms: Map<string, RealmProxy>;
  readonly locals: { readonly realm: string; readonly child: ChildRef; readonly program: Program }[];
  isBuilt: boolean;
}

/** A realm inside a built one. It is also a child, to route to and from. */
export class SubRealmBuilder implements ChildRef {
  readonly name: string;
  readonly moniker: string;
  readonly #script: Script;
  /** The children whose config may be set. */
  readonly #mutable = new Set<string>();

  /** @internal */
  constructor(script: Script, { name, moniker }: ChildRef) {
    this.#script = script;
    this.name = name;
    this.moniker = moniker;
  }

  /** From a URL, such as `#meta/server.cm` in the test's package, or from a declaration. */
  addChild(name: string, source: string | fidl.Component, options?: ChildOptions): ChildRef {
    return this.#addChild(name, options, (realm, child) =>
      typeof source === "string"
        ? realm.addChild({ ...child, url: source })
        : realm.addChildFromDecl({ ...child, decl: source }),
    );
  }

  /** A mock: a program that runs in the case. Its manifest is made from the routes to and from it. */
  addLocalChild(name: string, program: Program, options?: ChildOptions): ChildRef {
    if (typeof program !== "function")
      throw new RealmBuilderError("INVALID_COMPONENT_DECL", `the mock "${name}" is not a function`);
    const child = this.#addChild(name, options, (realm, request) => realm.addLocalChild(request));
    this.#script.locals.push({ realm: this.moniker, child, program });
    return child;
  }

  /** A sub-realm, empty or starting from a URL such as `#meta/realm.cm`. */
  addChildRealm(name: string, { from, ...options }: ChildOptions & { readonly from?: string } = {}): SubRealmBuilder {
    const { ctx, realms } = this.#script;
    const ref = this.#addChild(name, options, (realm, child) => {
      const { proxy, server: childRealm } = ctx.endpoints(test.Realm);
      realms.set(ref.moniker, proxy);
      return from === undefined
        ? realm.addChildRealm({ ...child, childRealm })
        : realm.addChildRealmFromRelativeUrl({ ...child, childRealm, relativeUrl: from });
    });
    return new SubRealmBuilder(this.#script, ref);
  }

  /** Writes this realm's hop. As on Fuchsia, a sub-realm needs a route of its own. */
  addRoute(route: Route): this {
    checkOptions(route, "route", "addRoute");
    const { capabilities = [], from, fromDictionary = ".", to } = route;
    const routed = capabilities.map(toCapability);
    return this.#stepWithRefs(`the route of ${routed.map(({ name }) => name).join(", ")}`, (realm, toRef) =>
      realm.addRouteFromDictionary({
        capabilities: routed.map((each) => toRouted(each, each.scope && this.#refs(each.scope, toRef))),
        from: this.#ref(from, toRef),
        fromDictionary,
        to: this.#refs(to, toRef),
      }),
    );
  }

  /** Declares config, a dictionary or storage in this realm, to route from `self`. */
  addCapability(capability: CmlCapability): this {
    return this.#stepWithRefs("a capability", async (realm, toRef) => {
      for (const each of toCapabilities(capability, toRef)) await realm.addCapability({ capability: each });
    });
  }

  addCollection(collection: CmlCollection): this {
    return this.#step("a collection", (realm) => realm.addCollection({ collection: toCollection(collection) }));
  }

  addEnvironment(environment: CmlEnvironment): this {
    return this.#stepWithRefs("an environment", (realm, toRef) =>
      realm.addEnvironment({ environment: toEnvironment(environment, toRef) }),
    );
  }

  /** Offers a directory of these files, with the rights `r*`. A mock finds it at `/<name>`. */
  readOnlyDirectory(name: string, fixture: Omit<Fixture, "path">): this {
    checkOptions(fixture, "inRealmDirectory", "readOnlyDirectory");
    const { to, files = {} } = fixture;
    return this.#stepWithRefs(`the directory "${name}"`, (realm, toRef) => {
      const directoryContents = { entries: toEntries(this.#script.ctx.zx, files) };
      return realm.readOnlyDirectory({ name, to: this.#refs(to, toRef), directoryContents });
    });
  }

  /** Offers empty storage. A mock finds it at `/<name>`. */
  addStorage(name: string, fixture: Pick<Fixture, "to">): this {
    checkOptions(fixture, "inRealmStorage", "addStorage");
    const { to } = fixture;
    return this.#stepWithRefs(`the storage "${name}"`, (realm, toRef) =>
      realm.addStorage({ name, to: this.#refs(to, toRef), storageAdmin: null }),
    );
  }

  /** Drops a child's packaged config values, so that each field must be set. */
  initMutableConfigToEmpty(child: Ref): this {
    const name = this.#nameOf(child);
    this.#mutable.add(name);
    return this.#step(`the config of "${name}"`, (realm) => realm.initMutableConfigToEmpty({ name }));
  }

  /** Gives a field of a child's structured config this value, in place of the packaged one. */
  setConfigValue(child: Ref, key: string, value: ConfigValue): this {
    const name = this.#nameOf(child);
    const isFirst = !this.#mutable.has(name);
    this.#mutable.add(name);
    return this.#step(`the config field "${key}" of "${name}"`, async (realm) => {
      if (isFirst) await realm.initMutableConfigFromPackage({ name });
      const { config } = (await realm.getComponentDecl({ name })).componentDecl;
      const type = typeOf(config?.fields?.find((field) => field.key === key)?.type);
      await realm.setConfigValue({ name, key, value: { value: toValue(key, value, type) } });
    });
  }

  /** Edits a child's declaration, as it stands after the calls before this one. Its URL must be just a fragment. */
  editComponentDecl(child: Ref, edit: DeclEdit): this {
    const name = this.#nameOf(child);
    return this.#step(`the edit of "${name}"`, async (realm) => {
      const { componentDecl } = await realm.getComponentDecl({ name });
      edit(componentDecl);
      await realm.replaceComponentDecl({ name, componentDecl });
    });
  }

  /** Edits this realm's own declaration, which leaves out the children that can be edited. */
  editRealmDecl(edit: DeclEdit): this {
    return this.#step("the edit of a realm", async (realm) => {
      const { componentDecl } = await realm.getRealmDecl();
      edit(componentDecl);
      await realm.replaceRealmDecl({ componentDecl });
    });
  }

  #addChild(
    name: string,
    given: ChildOptions = {},
    add: (realm: RealmProxy, child: test.RealmAddLocalChildRequest) => Promise<void>,
  ): ChildRef {
    checkOptions(given, "inRealmChild", `the child "${name}"`);
    const { startup, environment, onTerminate, config = {}, configOverrides = {} } = given;
    const options = {
      startup: toMember(fidl.StartupMode, startup),
      environment: environment?.replace(/^#/, ""),
      onTerminate: toMember(fidl.OnTerminate, onTerminate),
      configOverrides: Object.entries(configOverrides).map(([key, value]) => ({ key, value: toValue(key, value) })),
    };
    this.#step(`the child "${name}"`, (realm) => add(realm, { name, options }));
    for (const [key, value] of Object.entries(config)) this.setConfigValue(name, key, value);
    return { name, moniker: childMoniker(this.moniker, name) };
  }

  /** A child of another realm keeps a path, which the server then does not find. */
  #nameOf(ref: Ref): string {
    if (typeof ref === "string") return ref.replace(/^#/, "");
    if (typeof ref?.moniker !== "string") throw new TypeError(`${String(ref)} is not a child, or the name of one`);
    return relativeMoniker(ref.moniker, this.moniker) ?? `/${ref.moniker}`;
  }

  #ref(ref: Ref, toRef: ToRef): fidl.Ref {
    return toRef(typeof ref === "string" ? ref : `#${this.#nameOf(ref)}`);
  }

  #refs(refs: Route["to"], toRef: ToRef): fidl.Ref[] {
    const all = [refs].flat();
    if (all.length === 0) throw new RealmBuilderError("TARGETS_EMPTY", "a route needs at least one target");
    return all.map((ref) => this.#ref(ref, toRef));
  }

  #stepWithRefs(what: string, run: (realm: RealmProxy, toRef: ToRef) => Promise<unknown>): this {
    return this.#step(what, async (realm) => {
      const { collections = [] } = (await realm.getRealmDecl()).componentDecl;
      return run(realm, refsAmong(collections.map(({ name }) => name)));
    });
  }

  #step(what: string, run: (realm: RealmProxy) => Promise<unknown>): this {
    const { steps, realms } = requireUnbuilt(this.#script);
    steps.push({ what, run: () => run(realms.get(this.moniker) as RealmProxy) });
    return this;
  }
}

/**
 * Puts a realm together inside a test component, whose manifest includes `sys/component/realm_builder.shard.cml`.
 * `build` checks it, and refuses a mistake with `RealmBuilderError`.
 */
export class RealmBuilder extends SubRealmBuilder {
  readonly #script: Script;
  readonly #from: string | undefined;

  constructor(ctx: CaseContext, options: BuilderOptions = {}) {
    checkOptions(options, "inRealmBuilder", "a RealmBuilder");
    if (!ctx || !namespaceOf(ctx))
      throw new TypeError("this RealmBuilder takes the case's context: new RealmBuilder(ctx)");
    const script: Script = { ctx, steps: [], realms: new Map(), locals: [], isBuilt: false };
    super(script, { name: "", moniker: ROOT_MONIKER });
    this.#script = script;
    this.#from = options.from;
  }

  /** Creates the realm in a collection of the test, and starts it with its eager children. A builder builds once. */
  async build(options: BuildOptions = {}): Promise<BuiltRealm> {
    checkOptions(options, "inRealmBuild", "build");
    const { name, collection = "realm_builder", start = true } = options;
    const { ctx, steps, realms } = requireUnbuilt(this.#script);
    this.#script.isBuilt = true;
    using framework = ctx.connect(Realm);
    using builder = await refusable("the root", () => this.#begin(framework));
    for (const { what, run } of steps) await refusable(what, run);
    const locals = await this.#localChildren();
    for (const proxy of realms.values()) proxy[Symbol.dispose]();

    const { client, server } = createEnds(ctx.zx, ComponentRunner);
    const creation = { name: name ?? `auto-${server.koid}`, collection };
    const runner = serve(ComponentRunner, server, {
      start(request) {
        const { entries } = request.startInfo.program ?? {};
        const path = entries?.find(({ key }) => key === test.LOCAL_COMPONENT_NAME_KEY)?.value?.str ?? "";
        const moniker = `${childMoniker(ctx.moniker, creation.name, collection)}/${path}`;
        const host = { zx: ctx.zx, log: ctx.log.withTags(path) };
        void runLocalChild(host, moniker, locals.get(path) as LocalChild, request);
      },
    });
    const { rootComponentUrl: url } = await refusable("the realm", () => builder.build({ runner: client }));
    const realm = await BuiltRealm.create(ctx, framework, { ...creation, url, runner });
    disposeAfterCase(ctx, realm);
    if (start) await realm.start();
    return realm;
  }

  async #begin(framework: ProxyOf<Realm>): Promise<ProxyOf<test.Builder>> {
    const { ctx, realms } = this.#script;
    const { proxy, server: exposedDir } = ctx.endpoints(Directory);
    using exposed = proxy;
    await framework
      .openExposedDir({ child: { name: "realm_builder_server", collection: null }, exposedDir })
      .catch((cause: unknown) => {
        const help = 'the test\'s manifest needs include: ["sys/component/realm_builder.shard.cml"]';
        throw new Error(`Realm Builder's server cannot be reached, and the log says why; ${help}`, { cause });
      });
    using factory = ctx.connectIn(test.RealmBuilderFactory, exposed);
    const [realm, builder] = [ctx.endpoints(test.Realm), ctx.endpoints(test.Builder)];
    const { client: pkgDirHandle, server: object } = createEnds(ctx.zx, Directory);
    namespaceOf(ctx)?.open({
      path: ["pkg"],
      flags: Flags.PROTOCOL_DIRECTORY | PERM_READABLE | PERM_EXECUTABLE,
      object,
    });
    const request = { pkgDirHandle, realmServerEnd: realm.server, builderServerEnd: builder.server };
    await (this.#from === undefined
      ? factory.create(request)
      : factory.createFromRelativeUrl({ ...request, relativeUrl: this.#from }));
    realms.set(ROOT_MONIKER, realm.proxy);
    return builder.proxy;
  }

  /** By moniker. A mock finds a capability by its name, so it needs the manifest that the routes have made. */
  async #localChildren(): Promise<Map<string, LocalChild>> {
    const { locals, realms } = this.#script;
    const found = new Map<string, LocalChild>();
    for (const { realm, child, program } of locals) {
      const { componentDecl } = await (realms.get(realm) as RealmProxy).getComponentDecl({ name: child.name });
      const decl = await refusable(`the mock "${child.moniker}"`, async () => loadCompiled(componentDecl, child.name));
      found.set(child.moniker, { program, decl });
    }
    return found;
  }
}

/** Turns the server's refusal of `what` into `RealmBuilderError`. */
async function refusable<T>(what: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof EncodeError) throw new TypeError(`${what}: ${error.message}`);
    const code =
      error instanceof MethodError && Object.entries(test.RealmBuilderError).find(([, is]) => is === error.error);
    if (!code) throw error;
    throw new RealmBuilderError(code[0] as BuildErrorCode, `the server refused ${what}, and its log says why`);
  }
}

function requireUnbuilt(script: Script): Script {
  if (script.isBuilt)
    throw new RealmBuilderError("BUILD_ALREADY_CALLED", "this builder has been built; make a new one");
  return script;
}
