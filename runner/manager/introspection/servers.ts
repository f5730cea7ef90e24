// Few realms use these, so `IntrospectionProvider` loads them at the first connection.
export { serveIntrospector } from "./introspector.ts";
export { serveLifecycleController, serveSystemController } from "./lifecycle-controller.ts";
export { serveRealmQuery } from "./realm-query.ts";
export { requestReboot } from "./reboot.ts";
export { resolvedInfoOf } from "./resolved-info.ts";
export { serveRouteValidator } from "./route-validator.ts";
export { serveStorageAdmin } from "./storage-admin.ts";
