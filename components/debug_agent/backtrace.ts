import { type Frame, type Module, type Process, type Thread, ZxError } from "realm-runner";
import { isGone } from "./tasks.ts";

const MAX_FRAMES = 200;
const MAX_BYTES = 32_768;
const MAX_WAITS = 16;
const MAX_WAIT_LENGTH = 256;
// `reset` and `bt` omit the extra fields that Fuchsia's agent writes, because LLVM 16 rejects them.
const RESET = "{{{reset}}}";
const TRUNCATED = "warning: backtrace frame limit exceeded; backtrace may be truncated";

interface Trace {
  readonly frames: readonly Frame[];
  /** Lines of plain text, which follow the frames. */
  readonly notes: readonly string[];
}

/** Where a thread is, in symbolizer markup. It is suspended meanwhile. */
export async function backtraceOf(process: Process, thread: Thread): Promise<string> {
  using _ = thread.suspend();
  const trace = await traceOf(thread);
  const modules = process.modules();
  const whole = markup(modules, trace, MAX_FRAMES);
  if (Buffer.byteLength(whole) <= MAX_BYTES) return whole;
  // Too long: drop the modules that have no frame, and then the outer frames.
  for (let limit = MAX_FRAMES; ; limit >>= 1) {
    const frames = trace.frames.slice(0, limit);
    const used = modules.filter(({ base, size }) =>
      frames.some(({ address }) => address >= base && address < base + BigInt(size)),
    );
    const text = markup(used, trace, limit);
    if (Buffer.byteLength(text) <= MAX_BYTES) return text;
  }
}

async function traceOf(thread: Thread): Promise<Trace> {
  try {
    const { frames, waits } = await thread.readStack();
    const notes = [...new Set(waits)].slice(0, MAX_WAITS).map((what) => `waits for ${what.slice(0, MAX_WAIT_LENGTH)}`);
    return { frames, notes: frames.length + notes.length > 0 ? notes : ["idle"] };
  } catch (error) {
    if (!(error instanceof ZxError) || isGone(error)) throw error;
    return { frames: [], notes: [`its stack cannot be read: ${error.detail ?? error.message}`] };
  }
}

function markup(modules: readonly Module[], { frames, notes }: Trace, limit: number): string {
  const context = modules.flatMap(({ name, buildId, base, size }, id) => [
    `{{{module:${hex(id)}:${escaped(name)}:elf:${buildId}}}}`,
    `{{{mmap:${hex(base)}:${hex(size)}:load:${hex(id)}:rx:0}}}`,
  ]);
  const trace = frames.slice(0, limit).map(({ address, kind }, index) => `{{{bt:${index}:${hex(address)}:${kind}}}}`);
  const lines = [...context, ...trace, ...(frames.length >= limit ? [TRUNCATED] : []), ...notes];
  return `${[RESET, ...lines, RESET].join("\n")}\n`;
}

function hex(value: number | bigint): string {
  return value ? `0x${value.toString(16)}` : "0";
}

/** A field cannot hold what separates fields and elements. */
function escaped(name: string): string {
  return name.replace(/[%:{}\n\r]/g, (each) => `%${each.charCodeAt(0).toString(16).padStart(2, "0")}`);
}
