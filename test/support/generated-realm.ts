// Seeded realms whose every route is known to be good. It imports nothing, so benchmarks can use it too.

export type Entry = Record<string, unknown>;
export type ManifestObject = Record<string, unknown>;
export type GeneratedKind = "protocol" | "service" | "directory" | "config" | "storage";

export interface GeneratedComponent {
  moniker: string;
  name: string;
  file: string;
  parent?: GeneratedComponent;
  manifest: ManifestObject;
}

export interface GeneratedRoute {
  user: string;
  kind: GeneratedKind;
  /** The name that the user asks for. */
  name: string;
  provider: string;
  sourceName: string;
  /** The offers and exposes that it needs. No two routes share one. */
  hops: { component: GeneratedComponent; section: "offer" | "expose"; entry: Entry }[];
}

export interface GeneratorOptions {
  components?: number;
  routes?: number;
  kinds?: GeneratedKind[];
  /** Every component's `program` section. */
  program?: Entry;
}

/** One declaration to a line, so that a line number names a declaration. */
export function manifestText(manifest: ManifestObject) {
  const sections = Object.entries(manifest).map(([key, value]) =>
    Array.isArray(value)
      ? `${key}: [\n${value.map((entry) => `${JSON.stringify(entry)},\n`).join("")}],`
      : `${key}:\n${JSON.stringify(value)},`,
  );
  return `{\n${sections.join("\n")}\n}\n`;
}

/** The root is `root.cml`. `files()` shows any later change to the manifests. */
export function generateRealm(seed: number, options: GeneratorOptions = {}) {
  const { components: size = 8, routes: routeCount = 6, program = { runner: "elf", binary: "bin/app" } } = options;
  const { kinds = ["protocol", "service", "directory", "config", "storage"] } = options;
  const random = seededRandom(seed);
  const pick = <T>(items: readonly T[]) => items[Math.floor(random() * items.length)] as T;

  const components: GeneratedComponent[] = [{ moniker: ".", name: "root", file: "root.cml", manifest: { program } }];
  while (components.length < size) {
    const parent = pick(components);
    const name = `c${components.length}`;
    add(parent, "children", { name, url: `#meta/${name}.cm` });
    const moniker = parent.parent ? `${parent.moniker}/${name}` : name;
    components.push({ moniker, name, file: `${name}.cml`, parent, manifest: { program } });
  }

  const routes = Array.from({ length: routeCount }, (_, index) => {
    const [kind, user] = [pick(kinds), pick(components.slice(1))];
    // These two cannot be weak, so they come from an ancestor, which closes no cycle.
    const provider = kind === "config" || kind === "storage" ? pick(lineOf(user).slice(1)) : pick(components);
    return addRoute(`r${index}`, kind, provider, user, random);
  });
  const files = () => Object.fromEntries(components.map(({ file, manifest }) => [file, manifestText(manifest)]));
  return { components, routes, files };
}

function addRoute(
  id: string,
  kind: GeneratedKind,
  provider: GeneratedComponent,
  user: GeneratedComponent,
  random: () => number,
): GeneratedRoute {
  const sourceName = `gen.${id}`;
  const details = {
    protocol: {},
    service: {},
    directory: { path: `/${id}`, rights: ["rw*"] },
    config: { type: "uint32", value: 7 },
    storage: { from: "self", backing_dir: `${id}_disk`, storage_id: "static_instance_id_or_moniker" },
  }[kind];
  add(provider, "capabilities", { [kind]: sourceName, ...details });
  if (kind === "storage") add(provider, "capabilities", { directory: `${id}_disk`, path: `/${id}`, rights: ["rw*"] });

  const hops: GeneratedRoute["hops"] = [];
  // What travels is the capability itself, or a dictionary that holds it under `key`.
  let carried: { kind: string; name: string; key?: string } = { kind, name: sourceName };
  let from = "self";
  const pass = (component: GeneratedComponent, section: "offer" | "expose", to?: string) => {
    const name = random() < 0.3 ? `gen.${id}.n${hops.length}` : carried.name;
    const isWeak =
      section === "offer" &&
      carried.kind !== "config" &&
      carried.kind !== "storage" &&
      (from.startsWith("#") || carried.kind === "dictionary");
    const entry = {
      [carried.kind]: carried.name,
      from,
      ...(to && { to }),
      ...(name !== carried.name && { as: name }),
      ...(isWeak && { dependency: "weak" }),
    };
    add(component, section, entry);
    hops.push({ component, section, entry });
    carried = { ...carried, name };
  };
  const step = (component: GeneratedComponent, section: "offer" | "expose", to?: string) => {
    if (kind !== "storage" && !carried.key && random() < 0.15) {
      add(component, "capabilities", { dictionary: `${id}_bundle` });
      pass(component, "offer", `self/${id}_bundle`);
      carried = { kind: "dictionary", name: `${id}_bundle`, key: carried.name };
      from = "self";
    }
    pass(component, section, to);
  };

  const down = lineOf(user);
  let at = provider;
  for (; at.parent && !down.includes(at); at = at.parent) {
    step(at, "expose");
    from = `#${at.name}`;
  }
  for (const child of down.slice(0, down.indexOf(at)).reverse()) {
    step(at, "offer", `#${child.name}`);
    [at, from] = [child, "parent"];
  }

  const name = carried.key ?? carried.name;
  const use = {
    protocol: {},
    service: {},
    directory: { path: `/in/${id}`, rights: ["r*"] },
    config: { key: id, type: "uint32" },
    storage: { path: `/in/${id}` },
  }[kind];
  const source = kind === "storage" ? {} : { from: carried.key ? `${from}/${carried.name}` : from };
  add(user, "use", { [kind]: name, ...source, ...use, ...(from.startsWith("#") && { dependency: "weak" }) });
  return { user: user.moniker, kind, name, provider: provider.moniker, sourceName, hops };
}

/** A component and its ancestors, nearest first. */
function lineOf(component: GeneratedComponent): GeneratedComponent[] {
  return component.parent ? [component, ...lineOf(component.parent)] : [component];
}

function add({ manifest }: GeneratedComponent, section: string, entry: Entry) {
  manifest[section] ??= [];
  (manifest[section] as Entry[]).push(entry);
}

function seededRandom(seed: number) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    const again = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((again ^ (again >>> 14)) >>> 0) / 2 ** 32;
  };
}
