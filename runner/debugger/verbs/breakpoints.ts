import { displayPath, UserError } from "../../diagnostics/index.ts";
import type { Command, Verb } from "../command.ts";
import { changedSettings, PENDING, summary } from "../format.ts";
import { addressLocation, type InputLocation, lineLocation } from "../location.ts";
import { type Breakpoint, DEFAULTS, isData, type Scope, type Settings, STOP_MODES, typeNamed } from "../model.ts";
import type { Session } from "../session.ts";

/** Any JavaScript value fits one slot. */
const PROPERTY_SIZE = 8;
export const DEFAULT_DATA_SIZE = 4;

const STOP_SWITCHES = [
  { name: "stop", letter: "p", takesValue: true },
  { name: "disabled", letter: "d" },
  { name: "one-shot", letter: "o" },
];

export const BREAKPOINT_VERBS: readonly Verb[] = [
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
  {
    names: ["rm"],
    usage: "",
    help: 'Remove a breakpoint: "bp rm", "bp 2 rm" or "bp * rm".',
    nouns: ["breakpoint"],
    async run(command) {
      if (command.nouns.breakpoint === undefined) throw new UserError('Say what to remove, as in "bp 2 rm".');
      if (command.nouns.breakpoint !== "*" && !command.breakpoint) throw new UserError("No breakpoint to remove.");
      await remove(command, "Removed");
    },
  },
  {
    names: ["clear", "cl"],
    usage: "[location]",
    help: 'Delete the current breakpoint, or all that were set at a location.\nOr name them: "bp 2 clear", "bp * clear".',
    nouns: ["breakpoint"],
    run: (command) => remove(command, "Deleted"),
  },
  ...[true, false].map(
    (enabled): Verb => ({
      names: [enabled ? "enable" : "disable"],
      usage: "[location]",
      help: `${enabled ? "Enable" : "Disable"} the current breakpoint, or all that were set at a location.\nOr name them, with "bp 2" or "bp *" in front.`,
      nouns: ["breakpoint"],
      async run(command) {
        for (const breakpoint of await chosenBy(command)) {
          await command.session.breakpoints.update(breakpoint, { enabled });
          show(command.session, breakpoint, enabled ? "Enabled " : "Disabled ");
        }
      },
    }),
  ),
];

/** Its summary, and where it is. */
export function show(session: Session, breakpoint: Breakpoint, prefix = ""): void {
  session.print(prefix + summary(breakpoint, { saysPending: false }), ...contextOf(session, breakpoint, 2, 2));
}

export function sizeFrom(text: string): number {
  if (/^[1248]$/.test(text)) return Number(text);
  throw new UserError("A breakpoint's size is 1, 2, 4 or 8.");
}

export function requireFit({ type }: Pick<Settings, "type">, location: InputLocation): void {
  if (isData(type) && location.kind !== "address")
    throw new UserError(`A ${type} breakpoint needs the address of a property, as in *&state.count.`);
}

function contextOf(session: Session, { places: [first] }: Breakpoint, before: number, after: number): string[] {
  return first ? session.around(first.process, first.address, { before, after, isCurrent: false }) : [PENDING];
}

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
      ...contextOf(session, breakpoint, 1, 1),
    );
  const place = condition && location.kind === "line" && places[0]?.process.symbols.placeOf(places[0].address);
  const shown = place ? `${displayPath(place.source.path)}:${place.line}` : location.text;
  session.print(
    `Created ${summary(breakpoint, { saysPending: false, location: shown })}`,
    ...contextOf(session, breakpoint, 1, 2),
  );
}

async function remove(command: Command, done: string): Promise<void> {
  const { session, nouns } = command;
  const chosen = await chosenBy(command);
  for (const breakpoint of chosen) await session.breakpoints.remove(breakpoint);
  if (nouns.breakpoint === "*") session.print(`${done} ${chosen.length} breakpoints.`);
  else session.print(...chosen.map((breakpoint) => `${done} ${summary(breakpoint)}`));
}

async function chosenBy(command: Command): Promise<Breakpoint[]> {
  const { argument, nouns, session } = command;
  const { all } = session.breakpoints;
  if (argument === "") {
    if (nouns.breakpoint === "*") return all;
    if (command.breakpoint) return [command.breakpoint];
    throw new UserError(
      'There is no active breakpoint and no breakpoint or location was given.\nUse "bp <index> <verb>" or "<verb> <location>" to specify one.',
    );
  }
  if (nouns.breakpoint !== undefined) throw new UserError('"breakpoint" may not be specified for this command.');
  const matching = (wanted: InputLocation): Breakpoint[] =>
    all.filter(({ settings }) => isSame(settings.location, wanted));
  const mayBeData = argument.startsWith("*") && all.some(({ settings }) => isData(settings.type));
  const asData = mayBeData ? await command.location(argument, { isData: true }).then(matching, () => []) : [];
  // A bare number is more likely an index than a line, and the hint below says so.
  const isLineOfNoFile = /^0*[1-9]\d*$/.test(argument) && !(await command.here());
  const found =
    asData.length > 0 || isLineOfNoFile
      ? asData
      : matching(await command.location(argument, { isData: mayBeData && /[.[]/.test(argument) }));
  if (found.length > 0) return found;
  const hint = /^\d/.test(argument) ? ` Maybe you want to use "bp ${argument} ${command.verb}"?` : "";
  throw new UserError(`"${argument}" matches zero breakpoints.${hint}`);
}

function isSame(a: InputLocation, b: InputLocation): boolean {
  if (a.kind === "address" && b.kind === "address" && a.koid && b.koid && a.koid !== b.koid) return false;
  return a.text === b.text;
}
