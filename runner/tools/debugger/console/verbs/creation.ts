import { displayPath, UserError } from "../../../../source/index.ts";
import type { Command, Verb } from "../command.ts";
import { changedSettings, summary } from "../format.ts";
import { addressLocation, type InputLocation, lineLocation } from "../location.ts";
import {
  DEFAULT_DATA_SIZE,
  DEFAULTS,
  isData,
  requireFit,
  type Scope,
  type Settings,
  STOP_MODES,
  sizeFrom,
  typeNamed,
} from "../model.ts";
import type { Session } from "../session.ts";

/** Any JavaScript value fits one slot. */
const PROPERTY_SIZE = 8;

const STOP_SWITCHES = [
  { name: "stop", letter: "p", takesValue: true },
  { name: "disabled", letter: "d" },
  { name: "one-shot", letter: "o" },
];

export const CREATION_VERBS: readonly Verb[] = [
  {
    names: ["break", "b"],
    usage: "[options] [location] [if condition]",
    help: `Create a breakpoint.
A location is a function, Class.method, ::global, $main, file.ts:12, a line of the current file, 0xaddress or
*expression. With none, it is the current line. "process 2 break" applies to that process alone.
  -p, --stop=all|process|thread|none            What halts. With none, hits are only counted.
  -t, --type=software|execute|write|read-write  The last two watch a property: break -t write *&state.count
  -s, --size=1|2|4|8                            Shown, but a property is always watched whole.
  -o, --one-shot                                Delete it when it is hit.
  -d, --disabled                                Create it disabled.`,
    nouns: ["process", "thread", "frame"],
    switches: [
      ...STOP_SWITCHES,
      { name: "type", letter: "t", takesValue: true },
      { name: "size", letter: "s", takesValue: true },
    ],
    async run(command) {
      const { where, ...settings } = settingsIn(command);
      const location =
        where === ""
          ? await currentLocation(command)
          : await command.location(where, { isData: isData(settings.type) });
      requireFit(settings, location);
      const size =
        settings.size || (isData(settings.type) ? (where.startsWith("*") ? PROPERTY_SIZE : DEFAULT_DATA_SIZE) : 0);
      await create(command.session, { ...settings, size, location });
    },
  },
  {
    names: ["watch"],
    usage: "[options] object.property [if condition]",
    help: `Stop when a property is written.
The object is found once, now. It takes --stop, --one-shot and --disabled, as "break" does.`,
    nouns: ["process", "thread", "frame"],
    switches: STOP_SWITCHES,
    async run(command) {
      command.requireArgument("an expression, such as state.count");
      const { where, ...settings } = settingsIn(command);
      await create(command.session, {
        ...settings,
        type: "write",
        size: PROPERTY_SIZE,
        location: await command.propertyLocation(where),
      });
    },
  },
];

function settingsIn(command: Command): Omit<Settings, "location"> & { where: string } {
  const { switches, argument } = command;
  const type = typeNamed(switches.get("type") ?? DEFAULTS.type);
  const stop = STOP_MODES.find((mode) => mode === (switches.get("stop") ?? DEFAULTS.stop));
  const size = switches.get("size");
  if (!type) throw new UserError("Unknown breakpoint type.");
  if (!stop) throw new UserError('--stop requires "all", "process", "thread", or "none".');
  if (size !== undefined && !isData(type))
    throw new UserError("Breakpoint size is only supported for write and read-write breakpoints.");
  const [where = "", condition] = argument.split(/(?:^|\s)if(?:\s|$)(.*)/).map((part) => part.trim());
  if (condition === "") throw new UserError('A condition must follow "if".');
  return {
    where,
    type,
    stop,
    size: size === undefined ? 0 : sizeFrom(size),
    enabled: !switches.has("disabled"),
    oneShot: switches.has("one-shot"),
    condition: condition ?? "",
    scope: scopeOf(command),
  };
}

function scopeOf(command: Command): Scope {
  const { process, thread } = command.nouns;
  if (process === "*" || (process ?? thread) === undefined) return {};
  return { process: command.requireThread().id, ...(thread !== undefined && { thread: 1 }) };
}

async function currentLocation(command: Command): Promise<InputLocation> {
  const here = await command.here();
  if (!here) throw new UserError("There isn't a current frame to take the breakpoint location from.");
  return here.place
    ? lineLocation(here.place.source.path, here.place.line)
    : addressLocation(here.address, here.process.koid);
}

async function create(session: Session, settings: Settings): Promise<void> {
  const breakpoint = await session.breakpoints.create(settings);
  const { id, places } = breakpoint;
  const { location, condition } = settings;
  if (changedSettings(breakpoint).length === 0)
    return session.print(
      `Breakpoint ${id} (Software) on Global, Enabled, stop=All, @ ${location.text}`,
      ...session.contextOf(breakpoint, 1, 1),
    );
  const place = condition && location.kind === "line" && places[0]?.process.symbols.placeOf(places[0].address);
  const shown = place ? `${displayPath(place.source.path)}:${place.line}` : location.text;
  session.print(
    `Created ${summary(breakpoint, { saysPending: false, location: shown })}`,
    ...session.contextOf(breakpoint, 1, 2),
  );
}
