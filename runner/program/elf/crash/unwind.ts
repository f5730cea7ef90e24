// Walks a native stack by the call frame information in `.eh_frame`, and by frame pointers where there is none.
import type { Frame } from "../../../kernel/index.ts";
import type { LoadedFile } from "../image/address-space.ts";
import { type ElfFile, SegmentType } from "../image/elf-file.ts";
import type { UserMemory } from "../image/user-memory.ts";

const MAX_FRAMES = 64;
/** DWARF's numbers for the registers that a walk needs. */
const [RBP, RSP, RETURN_ADDRESS] = [6, 7, 16];
/** The encodings of `.eh_frame_hdr` that linkers write: a table of 32-bit offsets. */
const SORTED_TABLE = 0x3b031b01;

type Registers = Readonly<Record<"rip" | "rsp" | "rbp", number>>;

/** How to find a caller's registers. The frame's address is a register plus an offset; the others are saved near it. */
interface Rules {
  register: number;
  offset: number;
  saved: Record<number, number | undefined>;
}

const BY_FRAME_POINTER: Rules = { register: RBP, offset: 16, saved: { [RBP]: -16, [RETURN_ADDRESS]: -8 } };
/** For a system call, or a call to an address that holds no code. */
const AT_ENTRY: Rules = { register: RSP, offset: 8, saved: { [RETURN_ADDRESS]: -8 } };

/** Innermost first. */
export function unwind(registers: Registers, files: readonly LoadedFile[], memory: UserMemory): Frame[] {
  const frames: Frame[] = [{ address: BigInt(registers.rip), kind: "pc" }];
  let { rip, rsp, rbp } = registers;
  try {
    while (frames.length < MAX_FRAMES) {
      const pc = frames.at(-1)?.kind === "ra" ? rip - 1 : rip;
      const loaded = fileAt(files, pc);
      const rules = loaded ? (rulesAt(loaded.file, pc - loaded.base) ?? BY_FRAME_POINTER) : AT_ENTRY;
      const frame = (rules.register === RSP ? rsp : rbp) + rules.offset;
      const restore = (offset: number | undefined, otherwise: number): number =>
        offset === undefined ? otherwise : Number(memory.readU64(frame + offset));
      [rip, rsp, rbp] = [restore(rules.saved[RETURN_ADDRESS], 0), frame, restore(rules.saved[RBP], rbp)];
      if (!fileAt(files, rip - 1)) break;
      frames.push({ address: BigInt(rip), kind: "ra" });
    }
  } catch {
    // The stack or the tables are damaged from here on.
  }
  return frames;
}

export function fileAt(files: readonly LoadedFile[], address: number): LoadedFile | undefined {
  return files.find(({ file, base }) => base <= address && address < base + file.span);
}

class Reader {
  readonly #bytes: Buffer;
  at: number;

  constructor(bytes: Buffer, at: number) {
    this.#bytes = bytes;
    this.at = at;
  }

  unsigned(size: number): number {
    this.at += size;
    return this.#bytes.readUIntLE(this.at - size, size);
  }

  leb128(isSigned = false): number {
    let [value, scale, byte] = [0, 1, 0x80];
    for (; byte & 0x80; scale *= 0x80) {
      byte = this.unsigned(1);
      value += (byte & 0x7f) * scale;
    }
    return isSigned && byte & 0x40 ? value - scale : value;
  }

  skipBlock(): void {
    const length = this.leb128();
    this.at += length;
  }
}

/** Undefined if the file does not describe that address, or does so in a way that is not read here. */
function rulesAt(file: ElfFile, address: number): Rules | undefined {
  const { bytes } = file;
  const header = file.segmentOf(SegmentType.GNU_EH_FRAME);
  if (!header || bytes.readUInt32LE(header.offset) !== SORTED_TABLE) return undefined;
  const entry = (index: number, field: 0 | 4): number =>
    header.address + bytes.readInt32LE(header.offset + 12 + 8 * index + field);
  let index = bytes.readUInt32LE(header.offset + 8) - 1;
  while (index >= 0 && entry(index, 0) > address) index--;
  if (index < 0) return undefined;

  const fde = file.offsetOf(entry(index, 4));
  const cie = fde + 4 - bytes.readUInt32LE(fde + 4);
  const distance = address - entry(index, 0);
  if (distance >= bytes.readUInt32LE(fde + 12) || bytes.toString("latin1", cie + 9, cie + 10) !== "z") return undefined;
  const [common, own] = [new Reader(bytes, bytes.indexOf(0, cie + 9) + 1), new Reader(bytes, fde + 16)];
  const factors = { code: common.leb128(), data: common.leb128(true) };
  common.leb128();
  common.skipBlock();
  own.skipBlock();
  const endOf = (start: number): number => start + 4 + bytes.readUInt32LE(start);
  const initial = run(common, endOf(cie), 0, factors, { register: RSP, offset: 0, saved: {} });
  const rules = initial && run(own, endOf(fde), distance, factors, initial);
  return rules?.register === RSP || rules?.register === RBP ? rules : undefined;
}

/** Runs DWARF's instructions until they pass `distance` bytes into the function. */
function run(
  code: Reader,
  end: number,
  distance: number,
  factors: { code: number; data: number },
  initial: Rules,
): Rules | undefined {
  let [rules, reached] = [structuredClone(initial), 0];
  const remembered: Rules[] = [];
  while (code.at < end && reached * factors.code <= distance) {
    const byte = code.unsigned(1);
    const operand = (): number => (byte & 0xc0 ? byte & 0x3f : code.leb128());
    switch (byte & 0xc0 || byte) {
      case 0x00: // nop
        break;
      case 0x40: // advance_loc
        reached += operand();
        break;
      case 0x02: // advance_loc1, 2 and 4
      case 0x03:
      case 0x04:
        reached += code.unsigned(2 ** (byte - 2));
        break;
      case 0x80: // offset, offset_extended and offset_extended_sf
      case 0x05:
      case 0x11:
        rules.saved[operand()] = code.leb128(byte === 0x11) * factors.data;
        break;
      case 0xc0: // restore and restore_extended
      case 0x06: {
        const register = operand();
        rules.saved[register] = initial.saved[register];
        break;
      }
      case 0x07: // undefined and same_value
      case 0x08:
        rules.saved[operand()] = undefined;
        break;
      case 0x0a: // remember_state
        remembered.push(structuredClone(rules));
        break;
      case 0x0b: // restore_state
        rules = remembered.pop() ?? rules;
        break;
      case 0x0c: // def_cfa
        [rules.register, rules.offset] = [operand(), operand()];
        break;
      case 0x0d: // def_cfa_register
        rules.register = operand();
        break;
      case 0x0e: // def_cfa_offset
        rules.offset = operand();
        break;
      case 0x2e: // GNU_args_size
        operand();
        break;
      default:
        return undefined;
    }
  }
  return rules;
}
