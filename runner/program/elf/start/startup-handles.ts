// What Fuchsia's ELF runner gives a component's program, beside what every process gets.
import { Flags } from "../../../../generated/fidl/fuchsia.io.ts";
import { type Node, READ_WRITE } from "../../../io/index.ts";
import type { Channel, Handle, Kernel, Zx } from "../../../kernel/index.ts";
import { encodeConfig, type LogEntry, type StartInfo } from "../../../manager/index.ts";
import { argumentsOf } from "../../runners/elf-program.ts";
import { namespaceEntryFor2021, outgoingOf2021 } from "../io-2021.ts";
import { OutputForwarder } from "./output.ts";

export const HandleType = {
  PROCESS: 0x01,
  THREAD: 0x02,
  JOB: 0x03,
  ROOT_VMAR: 0x04,
  LOADED_VMAR: 0x05,
  LOADER: 0x10,
  VDSO: 0x11,
  STACK: 0x13,
  EXECUTABLE: 0x14,
  CONFIG: 0x1d,
  NAMESPACE: 0x20,
  FD: 0x30,
  LIFECYCLE: 0x3a,
  OUTGOING: 0x3b,
  UTC_CLOCK: 0x40,
} as const;

/** What a handle is for: its type, and an argument in the upper half. */
export type HandleInfo = number;

/** How the runner, or a test runner, starts the program. */
export interface Invocation {
  /** After the program's own name. Default: the manifest's. */
  readonly args?: readonly string[];
  readonly environ?: readonly string[];
  readonly droppedOutput?: readonly (1 | 2)[];
  readonly notifiesOnStop?: boolean;
  readonly isCritical?: boolean;
  /** Writable directories to add to its namespace, by path. */
  readonly directories?: Readonly<Record<string, Node>>;
}

export interface Startup {
  readonly args: readonly string[];
  readonly environ: readonly string[];
  /** The paths of its namespace, which the arguments of those handles count. */
  readonly names: readonly string[];
  /** Handles of the manager's process. */
  readonly handles: ReadonlyMap<HandleInfo, Handle>;
  readonly outputs: readonly OutputForwarder[];
  /** The runner's end. */
  readonly lifecycle: Channel | undefined;
}

interface Context {
  readonly kernel: Kernel;
  readonly zx: Zx;
  readonly info: StartInfo;
  readonly invocation: Invocation;
  readonly isFrom2021: boolean;
  log(entry: LogEntry): void;
}

export function startupHandlesOf({ kernel, zx, info, invocation, isFrom2021, log }: Context): Startup {
  const { decl, program, namespace } = info;
  const own = <T extends Handle>(handle: T): T => kernel.moveTo(handle, zx);
  const handles = new Map([...namespace.numberedHandles].map(([id, handle]) => [id, own(handle)]));
  /** A numbered handle wins over the runner's own. */
  const offer = <T>(id: HandleInfo, create: () => readonly [theirs: Handle, ours?: T]): T | undefined => {
    if (handles.has(id)) return undefined;
    const [theirs, ours] = create();
    handles.set(id, theirs);
    return ours;
  };

  const mounts = [
    ...namespace.openMounts(),
    ...Object.entries(invocation.directories ?? {}).map((each) => mountOf(zx, ...each)),
  ];
  for (const [index, { path, directory }] of mounts.entries())
    handles.set(
      HandleType.NAMESPACE | (index << 16),
      isFrom2021 ? namespaceEntryFor2021(zx, directory, path, decl.uses) : directory,
    );
  offer(HandleType.JOB, () => [kernel.grant(zx, info.job)]);
  offer(HandleType.UTC_CLOCK, () => [zx.utcClock()]);
  offer(HandleType.OUTGOING, () => [isFrom2021 ? outgoingOf2021(zx, own(info.outgoing)) : own(info.outgoing)]);
  if (decl.config.length > 0)
    offer(HandleType.CONFIG, () => [encodeConfig(zx, decl.config, info.config).buffer?.vmo as Handle]);
  const lifecycle = invocation.notifiesOnStop ? offer(HandleType.LIFECYCLE, () => zx.createChannel()) : undefined;

  const outputs = ([1, 2] as const).flatMap((fd) => {
    const socket = invocation.droppedOutput?.includes(fd)
      ? undefined
      : offer(HandleType.FD | (fd << 16), () => zx.createSocket());
    socket?.setWriteDisabled(true);
    const severity = fd === 1 ? "info" : "warn";
    return socket ? new OutputForwarder(socket, (message) => log({ severity, tags: [], message })) : [];
  });
  const args = [`/pkg/${program.info.binary ?? ""}`, ...(invocation.args ?? argumentsOf(program))];
  return {
    args,
    environ: invocation.environ ?? [],
    names: mounts.map(({ path }) => path),
    handles,
    outputs,
    lifecycle,
  };
}

function mountOf(zx: Zx, path: string, node: Node): { path: string; directory: Channel } {
  const [directory, object] = zx.createChannel();
  node.open({ path: [], flags: Flags.PROTOCOL_DIRECTORY | READ_WRITE, object });
  return { path, directory };
}
