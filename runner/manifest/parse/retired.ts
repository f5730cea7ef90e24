// Syntax that older manifests have, and what took its place.

const CMX = "this is a key of the .cmx format, which .cml replaced";

/** By the schema's title for the object, and the key. */
const RETIRED_KEYS = new Map([
  ["manifest sandbox", `${CMX}: list its services under "use", as in use: [{ protocol: "fuchsia.logger.LogSink" }]`],
  ["manifest runner", `${CMX}: name the runner in "program", as in program: { runner: "elf" }`],
  ["manifest runners", 'declare a runner under "capabilities", as in { runner: "web", path: "/svc/runner" }'],
  ["manifest resolvers", 'declare a resolver under "capabilities", as in { resolver: "pkg", path: "/svc/resolver" }'],
  ["manifest storage", 'declare storage under "capabilities", with "from", "backing_dir" and "storage_id"'],
  ["manifest disable", "required offers and uses are now set by the --must-offer and --must-use flags alone"],
  ["capability extends", 'a dictionary cannot extend another: offer each capability to "self/<dictionary>"'],
  ["use as", 'give the place in the namespace with "path"'],
  ["use subscriptions", 'list the events in "event_stream" itself'],
  ["offer filter", 'a filter now belongs to the "use" of the event stream'],
  ...["capability", "use", "offer", "expose"].flatMap((section): [string, string][] => [
    [`${section} event`, 'events became event streams: write "event_stream"'],
    [`${section} event_stream_deprecated`, 'write "event_stream"'],
    [`${section} modes`, "every event stream is asynchronous now: remove it"],
    [`${section} mode`, "every event stream is asynchronous now: remove it"],
    [`${section} service_protocol`, 'write "protocol"'],
    [`${section} legacy_service`, 'write "protocol"'],
  ]),
]);

/** By the key and its value. */
const RETIRED_VALUES = new Map([
  ["from realm", 'write "parent"'],
  ["to realm", 'write "parent"'],
  ["dependency weak_for_migration", 'write "weak"'],
  ["durability persistent", 'write "transient", with persistent_storage: true to keep the children\'s data'],
  ["rights admin", "the right no longer exists: remove it"],
  ["delivery eager", 'write "immediate"'],
]);

export const CMX_HELP =
  'components v2 replaced it with .cml: "sandbox.services" became use: [{ protocol }], "sandbox.features" became ' +
  'uses of storage and directories, and "program" names its runner';

export function replacementForKey(object: string, key: string): string | undefined {
  return RETIRED_KEYS.get(`${object} ${key}`);
}

export function replacementForValue(key: string, value: string): string | undefined {
  if (["protocol", "service", "directory"].includes(key) && /^(\/[\w.-]+){1,16}$/.test(value)) {
    return `capabilities are routed by name, no longer by path: write "${value.split("/").at(-1)}"`;
  }
  return RETIRED_VALUES.get(`${key} ${value}`);
}
