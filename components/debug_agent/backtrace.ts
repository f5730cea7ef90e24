import type { Module, Process, Stack, Thread } from "realm-runner";

const MAX_FRAMES = 200;
const MAX_BYTES = 32_768;
const MAX_WAITS = 16;
const MAX_WAIT_LENGTH = 256;
// The general forms of this and of a frame. LLVM 16 refuses the further fields that Fuchsia's agent writes.
const RESET = "{{{reset}}}";
const TRUNCATED = "warning: backtrace frame limit exceeded; backtrace may be truncated";

/** Where a thread is, in symbolizer markup. It is suspended meanwhile. */
export async function backtraceOf(process: Process, thread: Thread): Promise<string> {
  using _ = thread.suspend();
  const stack = await thread.readStack();
  const modules = process.modules();
  const whole = markup(modules, stack, MAX_FRAMES);
  if (Buffer.byteLength(whole) <= MAX_BYTES) return whole;
  // A program of very many files: those with no frame go first, and then the outer frames.
  for (let limit = MAX_FRAMES; ; limit >>= 1) {
    const frames = stack.frames.slice(0, limit);
    const used = modules.filter(({ base, size }) =>
      frames.some(({ address }) => address >= base && address < base + BigInt(size)),
    );
    const text = markup(used, stack, limit);
    if (Buffer.byteLength(text) <= MAX_BYTES) return text;
  }
}

function markup(modules: readonly Module[], { frames, waits }: Stack, limit: number): string {
  const context = modules.flatMap(({ name, buildId, base, size }, id) => [
    `{{{module:${hex(id)}:${escaped(name)}:elf:${buildId}}}}`,
    `{{{mmap:${hex(base)}:${hex(size)}:load:${hex(id)}:rx:0}}}`,
  ]);
  const trace = frames.slice(0, limit).map(({ address, kind }, index) => `{{{bt:${index}:${hex(address)}:${kind}}}}`);
  const notes = [...new Set(waits)].slice(0, MAX_WAITS).map((what) => `waits for ${what.slice(0, MAX_WAIT_LENGTH)}`);
  if (frames.length === 0 && notes.length === 0) notes.push("idle");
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
