// The text of a stand-in: it serves all that its manifest declares, and connects to what it uses.
import { type Descriptors, declarationName, splitName } from "../../fidl/codegen/index.ts";
import type { Method, Protocol, Service } from "../../fidl/wire/index.ts";
import type { CapabilityDecl, ComponentDecl, UseDecl } from "../../manifest/index.ts";
import { zeroValueOf } from "./zero-value.ts";

/** Protocols that the runner uses for every program, so a stand-in need not connect to them. */
const AMBIENT = /^fuchsia\.(logger|inspect|tracing)\./;

export class StandIn {
  /** The capabilities that it should serve, but that no library describes. */
  readonly unknown: string[] = [];
  readonly #protocols = new Map<string, Protocol>();
  readonly #services = new Map<string, [qualified: string, Service]>();
  readonly #specifierOf: (library: string) => string;
  /** By `library/Name`, what each import is called. */
  readonly #imports = new Map<string, string>();
  /** It starts with the names that the text itself uses. */
  readonly #taken = new Set(["component", "ctx", "request", "Array", "Error"]);

  constructor({ protocols, services }: Descriptors, specifierOf: (library: string) => string) {
    this.#specifierOf = specifierOf;
    for (const protocol of protocols.values()) {
      this.#protocols.set(protocol.name.replace("/", "."), protocol);
      if (protocol.discoverableName) this.#protocols.set(protocol.discoverableName, protocol);
    }
    for (const [qualified, service] of services) this.#services.set(service.name, [qualified, service]);
  }

  write(decl: ComponentDecl, heading: string): string {
    const uses = decl.uses.flatMap((use) => this.#use(use));
    const parts = [
      uses,
      ...decl.capabilities.map((capability) => this.#serve(capability)),
      ['ctx.log.info("started");'],
    ];
    const body = parts.filter((lines) => lines.length > 0).map((lines) => indented(lines).join("\n"));
    return [
      `// ${heading.replace(/\s/g, " ")}`,
      'import { component } from "realm-runner";',
      ...this.#importLines(),
      "",
      `export default component(async (ctx) => {\n${body.join("\n\n")}\n});\n`,
    ].join("\n");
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

  #serve({ kind, name }: CapabilityDecl): string[] {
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
