import { ComponentRunner } from "../../../generated/fidl/fuchsia.component.runner.ts";
import * as test from "../../../generated/fidl/fuchsia.component.test.ts";
import { bind, type Failure, fail, onClosed, type ProxyOf, serve } from "../../fidl/bindings/index.ts";
import type { Channel, Zx } from "../../kernel/index.ts";
import { closeHandlesIn } from "../../manager/tree/handles.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import { UserError } from "../../source/index.ts";
import { BuiltComponent } from "./component.ts";
import { RealmBuilderError } from "./error.ts";
import { addReadOnlyDirectory, addStorage, type FixtureHost } from "./fixtures.ts";
import { type LocalRunner, type StartLocal, startInClient } from "./local-runner.ts";
import { addRoute } from "./routes.ts";

/** What the realms of one server share. */
export interface Services {
  readonly zx: Zx;
  readonly runner: LocalRunner;
  /** Gives a finished component its URL, and the function that takes that away. */
  register(component: BuiltComponent, decl: ComponentDecl): { url: string; forget(): void };
  warn(message: string): void;
}

type Handler<Request, Response> = (request: Request) => Response | Failure<test.RealmBuilderError>;

/** A method's handler. An error is only a number, so its message goes to the log. */
export function answering<Request, Response>(
  { warn }: Services,
  method: string,
  work: (request: Request) => Response,
): Handler<Request, Response> {
  return (request) => {
    try {
      return work(request);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      warn(`${method} failed: ${error.message}`);
      closeHandlesIn(request, error.message);
      // Any other is a union of a kind that is not known.
      return fail(test.RealmBuilderError[error instanceof RealmBuilderError ? error.code : "CAPABILITY_INVALID"]);
    }
  };
}

/** The building of one realm: its `Builder`, and the `Realm` of its root and of each sub-realm. */
export class Session implements FixtureHost {
  readonly zx: Zx;
  readonly #services: Services;
  /** Its URLs and local children, which last as long as the client's runner. */
  readonly #registered: { forget(): void }[] = [];
  #isBuilt = false;
  /** Set once `Build` has succeeded. */
  #runner: ProxyOf<ComponentRunner> | undefined;

  constructor(services: Services) {
    this.zx = services.zx;
    this.#services = services;
  }

  serve(root: BuiltComponent, realm: Channel, builder: Channel): void {
    this.#serveRealm(root, realm);
    const build = this.#method("Builder.Build", ({ runner }: test.BuilderBuildRequest) => {
      this.#isBuilt = true;
      const rootComponentUrl = root.build((...built) => this.#keep(this.#services.register(...built)).url);
      this.#runner = bind(ComponentRunner, runner);
      onClosed(this.#runner, () => this.#forget());
      return { rootComponentUrl };
    });
    onClosed(serve(test.Builder, builder, { build }), () => this.#runner ?? this.#forget());
  }

  addLocalChild(realm: BuiltComponent, name: string, options: test.ChildOptions, start: StartLocal): void {
    realm.addChild(name, options, (moniker) => {
      const { program } = this.#keep(this.#services.runner.register(moniker, start));
      const child = BuiltComponent.empty(moniker, realm.home).replace({ program });
      child.followsRoutes = true;
      return child;
    });
  }

  #serveRealm(realm: BuiltComponent, channel: Channel): void {
    const method = <Request, Response>(name: string, work: (request: Request) => Response) =>
      this.#method(`Realm.${name}`, work);
    const empty = (moniker: string): BuiltComponent => BuiltComponent.empty(moniker, realm.home);
    const loaded = (url: string) => (moniker: string) => BuiltComponent.load(moniker, url, realm.home);
    const addRealm = (request: test.RealmAddChildRealmRequest, make: typeof empty): BuiltComponent => {
      realm.addChild(request.name, request.options, make);
      const child = realm.child(request.name);
      this.#serveRealm(child, request.childRealm);
      return child;
    };
    serve(test.Realm, channel, {
      addChild: method("AddChild", ({ name, url, options }) =>
        realm.addChild(name, options, url.startsWith("#") ? loaded(url) : url),
      ),
      addChildFromDecl: method("AddChildFromDecl", ({ name, decl, options }) =>
        realm.addChild(name, options, (moniker) => empty(moniker).replace(decl)),
      ),
      addLocalChild: method("AddLocalChild", ({ name, options }) =>
        this.addLocalChild(
          realm,
          name,
          options,
          (start) => this.#runner && startInClient(this.zx, this.#runner, start),
        ),
      ),
      addChildRealm: method("AddChildRealm", (request) => void addRealm(request, empty)),
      addChildRealmFromRelativeUrl: method("AddChildRealmFromRelativeUrl", (request) => {
        addRealm(request, loaded(request.relativeUrl));
      }),
      addChildRealmFromDecl: method("AddChildRealmFromDecl", (request) => {
        addRealm(request, (moniker) => empty(moniker).replace(request.decl)).followsRoutes = true;
      }),
      getComponentDecl: method("GetComponentDecl", ({ name }) => ({ componentDecl: realm.child(name).decl })),
      replaceComponentDecl: method("ReplaceComponentDecl", ({ name, componentDecl }) => {
        realm.child(name).replace(componentDecl);
      }),
      getRealmDecl: () => method("GetRealmDecl", () => ({ componentDecl: realm.decl }))(undefined),
      replaceRealmDecl: method("ReplaceRealmDecl", ({ componentDecl }) => void realm.replace(componentDecl)),
      useNestedComponentManager: method("UseNestedComponentManager", () => {
        throw new RealmBuilderError("DECL_READ_ERROR", "realm-runner does not simulate a nested component manager");
      }),
      addRoute: method("AddRoute", (route) => addRoute(realm, route)),
      addRouteFromDictionary: method("AddRouteFromDictionary", (route) => addRoute(realm, route)),
      readOnlyDirectory: method("ReadOnlyDirectory", (request) => addReadOnlyDirectory(this, realm, request)),
      addStorage: method("AddStorage", (request) => addStorage(this, realm, request)),
      initMutableConfigFromPackage: method("InitMutableConfigFromPackage", ({ name }) => {
        realm.child(name).unsetConfig = "packaged";
      }),
      initMutableConfigToEmpty: method("InitMutableConfigToEmpty", ({ name }) => {
        realm.child(name).unsetConfig = "nothing";
      }),
      setConfigValue: method("SetConfigValue", ({ name, key, value }) =>
        realm.child(name).setConfigValue(key, value.value),
      ),
      addCapability: method("AddCapability", ({ capability }) => realm.add("capabilities", capability)),
      addCollection: method("AddCollection", ({ collection }) => realm.add("collections", collection)),
      addEnvironment: method("AddEnvironment", ({ environment }) => realm.add("environments", environment)),
    });
  }

  #method<Request, Response>(name: string, work: (request: Request) => Response): Handler<Request, Response> {
    return answering(this.#services, name, (request) => {
      if (this.#isBuilt) throw new RealmBuilderError("BUILD_ALREADY_CALLED", "this realm has been built");
      return work(request);
    });
  }

  #keep<T extends { forget(): void }>(registered: T): T {
    this.#registered.push(registered);
    return registered;
  }

  #forget(): void {
    for (const { forget } of this.#registered.splice(0)) forget();
  }
}
