// The text of a stand-in: it serves all that its manifest declares, and connects to what it uses. A test gets a suite.
import { type Descriptors, declarationName, splitName } from "../../fidl/codegen/index.ts";
import type { Method, Protocol, Service } from "../../fidl/wire/index.ts";
import type { CapabilityDecl, ComponentDecl, UseDecl } from "../../manifest/index.ts";
import { groupBy } from "../../source/index.ts";
import { zeroValueOf } from "./zero-value.ts";

/** Protocols that the runner uses for every program, so a stand-in need not connect to them. */
const AMBIENT = /^fuchsia\.(logger|inspect|tracing)\./;
const SUITE = "fuchsia.test.Suite";

export class StandIn {
  /** The capabilities that it should serve, but that no library describes. */
  readonly unknown: string[] = [];
  readonly #protocols = new Map<string, Protocol>();
  readonly #services = new Map<string, [qualified: string, Service]>();
  readonly #specifierOf: (library: string) => string;
  /** By `library/Name`, what each import is called. */
  readonly #imports = new Map<string, string>();
  #eventStream: string | undefined;
  /** It starts with the names that the text itself uses. */
  readonly #taken = new Set([
    "component",
    "suite",
    "assert",
    "ctx",
    "request",
    "logEvents",
    "Array",
    "Error",
    "String",
    "Uint8Array",
  ]);

  constructor({ protocols, services }: Descriptors, specifierOf: (library: string) => string) {
    this.#specifierOf = specifierOf;
    for (const protocol of protocols.values()) {
      this.#protocols.set(protocol.name.replace("/", "."), protocol);
      if (protocol.discoverableName) this.#protocols.set(protocol.discoverableName, protocol);
    }
    for (const [qualified, service] of services) this.#services.set(service.name, [qualified, service]);
  }

  write(decl: ComponentDecl, heading: string): string {
    const isTest = decl.capabilities.some(({ kind, name }) => kind === "protocol" && name === SUITE);
    const [maker, body] = isTest ? ["suite", this.#suiteBody(decl)] : ["component", this.#componentBody(decl)];
    return [
      `// ${heading.replace(/\s/g, " ")}`,
      ...(isTest ? ['// import assert from "node:assert/strict";'] : []),
      `import { ${maker} } from "realm-runner";`,
      ...this.#importLines(),
      ...(this.#eventStream === undefined ? [] : [eventStreamImport(this.#eventStream)]),
      "",
      `export default ${maker}(${body});\n`,
    ].join("\n");
  }

  #suiteBody({ uses, capabilities }: ComponentDecl): string {
    const unserved = capabilities
      .filter((capability) => capability.name !== SUITE && "path" in capability && capability.path !== undefined)
      .map(({ kind, name }) => `// The manifest declares the ${kind} ${name}, but a case cannot serve anything.`);
    const first = [...uses.flatMap((use) => this.#use(use)), ...uses.flatMap(filesUsedBy), 'ctx.log.info("started");'];
    const lines = [
      ...unserved,
      "// Each case is a new run of this module. It passes if it returns, and fails if it throws.",
      'async "it starts"(ctx) {',
      ...indented(first),
      "},",
    ];
    return `{\n${indented(lines).join("\n")}\n}`;
  }

  #componentBody(decl: ComponentDecl): string {
    const uses = decl.uses.flatMap((use) => this.#use(use));
    const parts = [
      uses,
      ...this.#serveAll(decl.capabilities),
      this.#watch(decl.uses),
      decl.config.length > 0 ? ['ctx.log.info("config", ctx.config);'] : [],
      ['ctx.log.info("started");'],
      // Last, so that all is served before the program waits for another component.
      decl.uses.flatMap(filesUsedBy),
    ];
    const body = parts.filter((lines) => lines.length > 0).map((lines) => indented(lines).join("\n"));
    return `async (ctx) => {\n${body.join("\n\n")}\n}`;
  }

  #use({ kind, sourceName, numberedHandle }: UseDecl): string[] {
    if ((kind !== "protocol" && kind !== "service") || numberedHandle !== undefined || AMBIENT.test(sourceName))
      return [];
    const [service] = (kind === "service" && this.#services.get(sourceName)) || [];
    if (service) {
      const type = this.#import(service);
      return [`const ${this.#variableFor(type)} = ctx.connectService(${type});`];
    }
    const protocol = kind === "protocol" && this.#protocols.get(sourceName);
    if (!protocol) return [`// The manifest uses the ${kind} ${sourceName}, which is in none of the .fidl files.`];
    const type = this.#import(protocol.name);
    const proxy = this.#variableFor(type);
    const [key, method] = Object.entries(protocol.methods).find(([, { kind }]) => kind === "twoway") ?? [];
    const request = method?.request ? (zeroValueOf(method.request) ?? "…") : "";
    const example = key === undefined ? [] : [`// ctx.log.info(await ${proxy}.${key}(${request}));`];
    return [`const ${proxy} = ctx.connect(${type}${nameOption(protocol, sourceName)});`, ...example];
  }

  /** The events that are used at one path come on one stream. */
  #watch(uses: readonly UseDecl[]): string[] {
    const streams = groupBy(
      uses.filter(({ kind }) => kind === "event_stream"),
      ({ path }) => path,
    );
    if (streams.size === 0) return [];
    this.#eventStream = this.#free("EventStream");
    return [
      "const logEvents = async (path: string) => {",
      `  const stream = ctx.connectAt(${this.#eventStream}, path);`,
      '  for (;;) for (const { header } of (await stream.getNext()).events) ctx.log.info("event", header);',
      "};",
      "// Await a call to keep the program running for as long as its stream is open.",
      ...Array.from(streams, ([path, events]) => {
        const names = JSON.stringify(`no more events of ${events.map(({ sourceName }) => sourceName).join(", ")}:`);
        return `logEvents(${JSON.stringify(path)}).catch((error) => ctx.log.warn(${names}, String(error)));`;
      }),
    ];
  }

  /** Only one thing can be served at a path, and a directory is there already once something is served inside it. */
  #serveAll(capabilities: readonly CapabilityDecl[]): string[][] {
    const parts = capabilities.map((capability) => {
      const lines = this.#serve(capability);
      const isServed = lines.some((line) => !line.startsWith("//"));
      return { ...capability, lines, path: isServed && "path" in capability ? capability.path : undefined };
    });
    return parts.map(({ kind, name, lines, path }, index) => {
      if (path === undefined) return lines;
      const other = parts.find((each, at) => each.path?.startsWith(`${path}/`) || (each.path === path && at < index));
      return other ? [`// Serving ${other.name} provides the path of the ${kind} ${name} too.`] : lines;
    });
  }

  #serve(capability: CapabilityDecl): string[] {
    const { kind, name } = capability;
    if (kind === "dictionary" && capability.path !== undefined)
      return [`ctx.serveDictionary(${JSON.stringify(name)});`];
    if (kind === "directory") return [`ctx.serveDirectory(${JSON.stringify(name)}, {});`];
    if (kind === "runner" || kind === "resolver")
      return [`// The manifest declares the ${kind} ${name}, which is left for you to serve.`];
    if (kind !== "protocol" && kind !== "service") return [];
    const protocol = kind === "protocol" && this.#protocols.get(name);
    if (protocol)
      return [
        `ctx.serve(${this.#import(protocol.name)}, {`,
        ...handlersOf(protocol),
        `}${nameOption(protocol, name)});`,
      ];
    const [qualified, service] = (kind === "service" && this.#services.get(name)) || [];
    if (qualified && service) {
      const members = Object.entries(service.members).flatMap(([key, each]) => [
        `${key}: {`,
        ...handlersOf(each.protocol),
        "},",
      ]);
      return [`ctx.serveService(${this.#import(qualified)}, {`, ...indented(members), "});"];
    }
    this.unknown.push(name);
    return [`// The manifest declares the ${kind} ${name}, which is in none of the .fidl files.`];
  }

  #import(qualified: string): string {
    const local = this.#imports.get(qualified) ?? this.#free(declarationName(splitName(qualified).name));
    this.#imports.set(qualified, local);
    return local;
  }

  #variableFor(type: string): string {
    return this.#free(declarationName(type.replace(/^./, (first) => first.toLowerCase())));
  }

  #free(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#taken.has(name); count++) name = wanted + count;
    this.#taken.add(name);
    return name;
  }

  #importLines(): string[] {
    const byLibrary = new Map<string, string[]>();
    for (const [qualified, local] of this.#imports) {
      const { library, name } = splitName(qualified);
      const exported = declarationName(name);
      byLibrary.set(library, [
        ...(byLibrary.get(library) ?? []),
        local === exported ? local : `${exported} as ${local}`,
      ]);
    }
    return [...byLibrary].map(
      ([library, names]) => `import { ${names.join(", ")} } from "${this.#specifierOf(library)}";`,
    );
  }
}

/** From the bundled bindings, which are those that the framework serves, whatever the tree has. */
function eventStreamImport(local: string): string {
  const name = local === "EventStream" ? local : `EventStream as ${local}`;
  return `import { ${name} } from "realm-runner/fidl/fuchsia.component";`;
}

function filesUsedBy({ kind, sourceName, path }: UseDecl): string[] {
  if (kind !== "storage" && kind !== "directory") return [];
  const label = JSON.stringify(`${kind} ${sourceName}`);
  const list = `ctx.log.info(${label}, await ctx.files.list(${JSON.stringify(path)}).catch(String));`;
  if (kind === "directory") return [`// ${list}`];
  return [list, `// await ctx.files.write(${JSON.stringify(`${path}/example.txt`)}, "hello");`];
}

function nameOption({ discoverableName }: Protocol, name: string): string {
  return name === discoverableName ? "" : `, { name: ${JSON.stringify(name)} }`;
}

function handlersOf({ methods }: Protocol): string[] {
  const handlers = Object.entries(methods).flatMap(([key, method]) => {
    if (method.kind === "event") return [];
    const parameter = method.request ? "request" : "";
    const log = `ctx.log.info(${[JSON.stringify(method.name), parameter].filter(Boolean).join(", ")});`;
    return [`${key}(${parameter}) {`, ...indented([log, ...replyOf(method)]), "},"];
  });
  return indented(handlers);
}

function replyOf({ name, kind, response, hasResult, emptySuccess }: Method): string[] {
  if (kind !== "twoway" || !response || (hasResult && emptySuccess)) return [];
  const success = hasResult && response.kind === "union" ? response.members()[0]?.type : response;
  const value = success && zeroValueOf(success);
  return [value ? `return ${value};` : `throw new Error("${name} must reply with a handle: write its handler");`];
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
