import { UserError } from "../../../../source/index.ts";
import type { Command, Verb } from "../command.ts";
import { scopeText } from "../format.ts";
import {
  type Breakpoint,
  DEFAULT_DATA_SIZE,
  isData,
  requireFit,
  type Settings,
  STOP_MODES,
  sizeFrom,
  typeNamed,
} from "../model.ts";
import { unquoted } from "../parse.ts";

interface Property {
  readonly type: string;
  readonly description: string;
  get(breakpoint: Breakpoint): string | number | boolean;
  parse(value: string, settings: Settings, command: Command): Partial<Settings> | Promise<Partial<Settings>>;
}

export const PROPERTIES: Readonly<Record<string, Property>> = {
  location: {
    type: "locations",
    description: 'Where it stops: a function, a line, an address or an expression. "help break" has the forms.',
    get: ({ settings }) => settings.location.text,
    parse: async (value, { type }, command) => ({ location: await command.location(value, { isData: isData(type) }) }),
  },
  type: {
    type: "string",
    description: "software or execute, which stop at code; write or read-write, which stop at a property.",
    get: ({ settings }) => settings.type,
    parse(value, { size }) {
      const type = typeNamed(value) ?? refuse(`Option "${value}" is not a valid option`);
      return { type, size: isData(type) ? size || DEFAULT_DATA_SIZE : 0 };
    },
  },
  size: {
    type: "int",
    description: "1, 2, 4 or 8, for the types that stop at a property. The property is watched whole in any case.",
    get: ({ settings }) => settings.size,
    parse: (value, { type }) =>
      isData(type)
        ? { size: sizeFrom(value) }
        : refuse(`Breakpoints of type '${type}' don't have sizes associated with them.`),
  },
  stop: {
    type: "string",
    description: "What halts when it is hit: all, process, thread or none.",
    get: ({ settings }) => settings.stop,
    parse: (value) => ({
      stop: STOP_MODES.find((mode) => mode === value) ?? refuse(`Option "${value}" is not a valid option`),
    }),
  },
  enabled: {
    type: "bool",
    description: "While this is false it neither stops nor counts hits.",
    get: ({ settings }) => settings.enabled,
    parse: (value) => ({ enabled: booleanFrom("enabled", value) }),
  },
  "one-shot": {
    type: "bool",
    description: "Whether it is deleted when it is hit.",
    get: ({ settings }) => settings.oneShot,
    parse: (value) => ({ oneShot: booleanFrom("one-shot", value) }),
  },
  condition: {
    type: "string",
    description: "An expression that must be true for it to stop. If it is empty, it always stops.",
    get: ({ settings }) => settings.condition,
    parse: (condition) => ({ condition }),
  },
  scope: {
    type: "scope",
    description: 'Where it applies: global, "pr N" or "pr N t M".',
    get: ({ settings }) => scopeText(settings.scope),
    parse(value, _, { session }) {
      if (value === "global") return { scope: {} };
      const [, id, thread] =
        /^(?:pr|process) +(\d+)(?: +(?:t|thread) +(\d+))?$/.exec(value) ??
        refuse('A scope is global, "pr N" or "pr N t M".');
      if (![...session.processes.values()].some((process) => process.id === Number(id)))
        refuse(`There is no process ${id}.`);
      if (thread !== undefined && thread !== "1") refuse(`There is no thread ${thread} in the process.`);
      return { scope: { process: Number(id), ...(thread && { thread: 1 }) } };
    },
  },
  "hit-count": {
    type: "int",
    description: "How often it has been reached while enabled, whether or not it stopped. Read-only.",
    get: ({ hitCount }) => hitCount,
    parse: () => refuse('Setting "hit-count" is currently not supported.'),
  },
};

export const PROPERTY_VERBS: readonly Verb[] = [
  {
    names: ["get"],
    usage: "[name]",
    help: 'Show a breakpoint\'s properties: "bp 2 get", "bp 2 get location".',
    nouns: ["breakpoint"],
    run(command) {
      const { argument: name, session } = command;
      const breakpoint = breakpointOf(command);
      if (name === "") return session.print(...Object.keys(PROPERTIES).map((each) => assignment(breakpoint, each)));
      const { type, description } = propertyNamed(name);
      session.print(`${name} (${type})`, "", `  ${description}`, "", assignment(breakpoint, name));
    },
  },
  {
    names: ["set"],
    usage: "name = value",
    help: `Change a breakpoint's property: "bp 2 set stop = process".
The properties are ${Object.keys(PROPERTIES).join(", ")}.
A boolean is true, false, 1 or 0. Put a value that has spaces in quotes.`,
    nouns: ["breakpoint"],
    async run(command) {
      const breakpoint = breakpointOf(command);
      const [, name = "", value = ""] =
        /^([^\s=]+)(?:\s*=|\s)\s*(.*)$/.exec(command.argument) ??
        refuse('"set" needs a name and a value, as in "set stop = process".');
      const changes = await propertyNamed(name).parse(unquoted(value), breakpoint.settings, command);
      const changed = { ...breakpoint.settings, ...changes };
      requireFit(changed, changed.location);
      await command.session.breakpoints.update(breakpoint, changes);
      command.session.print(`Set breakpoint ${breakpoint.id} ${assignment(breakpoint, name)}`);
    },
  },
];

function assignment(breakpoint: Breakpoint, name: string): string {
  const value = String(propertyNamed(name).get(breakpoint));
  return `${name} = ${/^$|\s/.test(value) ? JSON.stringify(value) : value}`;
}

function breakpointOf({ breakpoint, verb, nouns }: Command): Breakpoint {
  return (nouns.breakpoint !== "*" && breakpoint) || refuse(`Name one breakpoint, as in "bp 2 ${verb}".`);
}

function propertyNamed(name: string): Property {
  return (Object.hasOwn(PROPERTIES, name) && PROPERTIES[name]) || refuse(`Could not find setting ${name}`);
}

function booleanFrom(name: string, value: string): boolean {
  if (!/^(true|false|1|0)$/.test(value)) refuse(`${name} expects a boolean. See "help set" for valid values.`);
  return value === "true" || value === "1";
}

function refuse(message: string): never {
  throw new UserError(message);
}
