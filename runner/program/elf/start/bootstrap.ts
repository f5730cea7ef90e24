// Loads a process and writes its first messages, as Fuchsia's process builder does.
import { basename } from "node:path";
import { type Handle, type Kernel, Limits, type ThreadObject, type Vmo, type Zx } from "../../../kernel/index.ts";
import { type KernelObject, roundUpToPage } from "../../../kernel/native.ts";
import { UserError } from "../../../source/index.ts";
import { struct } from "../calls/call.ts";
import { CODE_RIGHTS } from "../image/address-space.ts";
import { type ElfFile, SegmentType } from "../image/elf-file.ts";
import type { NativeProcess } from "../process/native-process.ts";
import type { Libraries } from "./libraries.ts";
import { serveLoader } from "./loader-service.ts";
import { type HandleInfo, HandleType, type Startup } from "./startup-handles.ts";

const [PROTOCOL, VERSION, HEADER_BYTES] = [0x4150585d, 0x1000, 36];
/** A linker's first stack holds only the program's message and this. The C library then makes the real one. */
const LINKER_STACK_BYTES = 3072;
const DEFAULT_STACK_BYTES = 256 * 1024;

interface Context {
  readonly kernel: Kernel;
  readonly zx: Zx;
  readonly thread: ThreadObject;
  readonly native: NativeProcess;
  readonly libraries: Libraries;
  readonly startup: Startup;
}

type Message = Pick<Startup, "args" | "environ" | "names"> & { readonly handles: Map<HandleInfo, Handle> };

/** Starts the first thread. Throws `UserError` if the program's message is more than a channel carries. */
export function bootstrap({ kernel, zx, thread, native, libraries, startup }: Context): void {
  const { addressSpace, vdso } = native;
  const { executable, linker } = libraries;
  const grant = <T extends Handle>(object: KernelObject, rights?: number): T => kernel.grant(zx, object, rights);
  const vmoOf = (file: ElfFile): Vmo => grant(addressSpace.vmoOf(file, basename(file.path)), CODE_RIGHTS);
  const identity = (): [HandleInfo, Handle][] => [
    [HandleType.PROCESS, grant(thread.process)],
    [HandleType.ROOT_VMAR, grant(addressSpace.root)],
  ];

  const first = linker ?? executable;
  const region = addressSpace.load(addressSpace.vmoOf(first, basename(first.path)));
  const main: Message = { ...startup, handles: new Map([...startup.handles, ...identity()]) };
  main.handles.set(HandleType.THREAD, grant(thread)).set(HandleType.VDSO, grant(vdso.vmo, CODE_RIGHTS));
  const stack = addressSpace.createStack(
    linker
      ? roundUpToPage(bytesOf(main).length + 4 + LINKER_STACK_BYTES)
      : executable.segmentOf(SegmentType.GNU_STACK)?.size || DEFAULT_STACK_BYTES,
  );
  main.handles.set(HandleType.STACK, grant(stack.vmo));

  const messages = [main];
  if (linker) {
    const [loader, server] = zx.createChannel();
    const open = (name: string): Vmo | undefined => {
      const file = libraries.find(name);
      return file && vmoOf(file);
    };
    serveLoader(server, open, (why) => native.debugLog(why));
    const handles = new Map(identity()).set(HandleType.LOADER, loader).set(HandleType.EXECUTABLE, vmoOf(executable));
    if (libraries.isFrom2021) handles.set(HandleType.THREAD, grant(thread));
    const environ = startup.environ.filter((variable) => /^LD_(DEBUG|TRACE)=/.test(variable));
    messages.unshift({ args: startup.args.slice(0, 1), environ, names: [], handles });
  }
  messages[0]?.handles.set(HandleType.LOADED_VMAR, grant(region));

  const channel = kernel.move(channelOf(zx, messages), thread.process);
  native.startThread(thread, {
    rip: region.base + first.entry,
    rsp: stack.top - 8,
    rdi: channel.value,
    rsi: vdso.base,
  });
}

function channelOf(zx: Zx, messages: readonly Message[]): Handle {
  const [ours, theirs] = zx.createChannel();
  using _ = ours;
  const main = messages.at(-1) as Message;
  const [bytes, handles] = [bytesOf(main).length, main.handles.size];
  if (bytes > Limits.MESSAGE_BYTES || handles > Limits.MESSAGE_HANDLES) {
    for (const handle of [theirs, ...messages.flatMap((message) => [...message.handles.values()])]) handle.close();
    throw new UserError(
      `a process starts with at most ${Limits.MESSAGE_BYTES} bytes and ${Limits.MESSAGE_HANDLES} handles, not ${bytes} and ${handles}: ` +
        "give it fewer arguments, or fewer directories",
    );
  }
  for (const message of messages) ours.write(bytesOf(message), [...message.handles.values()]);
  return theirs;
}

/** The offset of each table is inside the message even if it is empty: the C library finds the strings by the least. */
function bytesOf({ args, environ, names, handles }: Message): Buffer {
  const tables = [args, environ, names].map((strings) => Buffer.from(strings.map((text) => `${text}\0`).join("")));
  let offset = HEADER_BYTES + 4 * handles.size;
  const places = [args, environ, names].flatMap(({ length }, index) => {
    const start = offset;
    offset += tables[index]?.length ?? 0;
    return [start, length];
  });
  return Buffer.concat([struct(PROTOCOL, VERSION, HEADER_BYTES, ...places, ...handles.keys()), ...tables]);
}
