import { Rights, Status, ZxError } from "../../../kernel/index.ts";
import { PAGE_BYTES, roundUpToPage, VmoObject } from "../../../kernel/native.ts";
import { MAX_FILE_BYTES } from "../host/file-memory.ts";
import { type Caller, type Calls, call, give, requireOptions } from "./call.ts";

const VmoOption = { RESIZABLE: 1 << 1, DISCARDABLE: 1 << 2, UNBOUNDED: 1 << 4 } as const;

const ChildOption = {
  SNAPSHOT: 1 << 0,
  RESIZABLE: 1 << 2,
  SLICE: 1 << 3,
  SNAPSHOT_AT_LEAST_ON_WRITE: 1 << 4,
  NO_WRITE: 1 << 5,
  REFERENCE: 1 << 6,
  SNAPSHOT_MODIFIED: 1 << 7,
} as const;

const [COMMIT, DECOMMIT, ZERO] = [1, 2, 10];
/** These lock a discardable VMO. */
const LOCK_OPS = [3, 4, 11];
const CACHE_OPS = [6, 7, 8, 9];
/** Ops 12 to 14 give advice. */
export const RIGHT_FOR_OP: ReadonlyMap<number, number> = new Map([
  ...[COMMIT, DECOMMIT, ZERO, 7].map((op) => [op, Rights.WRITE] as const),
  ...[6, 8, 9, 14].map((op) => [op, Rights.READ] as const),
  ...[12, 13].map((op) => [op, Rights.NONE] as const),
]);

const COPY_BYTES = 2 ** 20;

export const VMO_CALLS: Calls = {
  vmo_create: call("size u32 ptr", (caller, size, options, out) => {
    const { RESIZABLE, DISCARDABLE, UNBOUNDED } = VmoOption;
    requireOptions(options, options & UNBOUNDED ? UNBOUNDED : RESIZABLE | DISCARDABLE);
    if (options & DISCARDABLE) return caller.process.unsupported("zx_vmo_create with ZX_VMO_DISCARDABLE");
    const { host } = caller.process.addressSpace;
    const pages = host.createPages(options & UNBOUNDED ? MAX_FILE_BYTES : size, (options & RESIZABLE) !== 0);
    pages.contentSize = size;
    return give(caller, caller.handles.create(new VmoObject(caller.thread.core, pages)), out);
  }),

  vmo_create_child: call("u32 u32 size size ptr", (caller, handle, options, offset, size, out) => {
    const { object: parent, rights } = caller.handles.entry(handle, VmoObject, Rights.DUPLICATE | Rights.READ);
    const { NO_WRITE, RESIZABLE } = ChildOption;
    const isResizable = (options & RESIZABLE) !== 0;
    if (offset % PAGE_BYTES !== 0 || (isResizable && options & NO_WRITE)) return Status.INVALID_ARGS;
    const child = childOf(caller, parent, options & ~(NO_WRITE | RESIZABLE), offset, size, isResizable);
    if (rights & Rights.GET_PROPERTY) child.name = parent.name;
    let own = (rights & ~Rights.RESIZE) | Rights.PROPERTY | (isResizable ? Rights.RESIZE : 0);
    if (options & NO_WRITE) own &= ~Rights.WRITE;
    else if (child.pages !== parent.pages) own = (own & ~Rights.EXECUTE) | Rights.WRITE;
    return give(caller, caller.handles.create(child, own), out);
  }),

  vmo_read: call("u32 ptr size size", ({ handles, memory }, handle, pointer, offset, size) => {
    const vmo = handles.get(handle, VmoObject, Rights.READ);
    inParts(vmo, offset, size, (at, length) => memory.write(pointer + at, vmo.read(offset + at, length)));
  }),

  vmo_write: call("u32 ptr size size", ({ handles, memory }, handle, pointer, offset, size) => {
    const vmo = handles.get(handle, VmoObject, Rights.WRITE);
    inParts(vmo, offset, size, (at, length) => vmo.write(offset + at, memory.read(pointer + at, length)));
  }),

  vmo_get_size: call("u32 ptr", ({ sys, memory }, handle, out) => memory.writeU64(out, sys.vmoGetSize(handle))),

  vmo_set_size: call("u32 size", ({ sys }, handle, size) => sys.vmoSetSize(handle, size)),

  vmo_get_stream_size: call("u32 ptr", ({ handles, memory }, handle, out) =>
    memory.writeU64(out, handles.get(handle, VmoObject).contentSize),
  ),

  vmo_set_stream_size: call("u32 size", ({ handles, process }, handle, size) => {
    const vmo = handles.get(handle, VmoObject, Rights.WRITE);
    if (size > vmo.size) return Status.OUT_OF_RANGE;
    const kept = Math.min(size, vmo.contentSize);
    process.addressSpace.host.zero(vmo, kept, vmo.size - kept);
    return vmo.setContentSize(size);
  }),

  vmo_op_range: call("u32 u32 size size", (caller, handle, op, offset, size) => {
    const vmo = caller.handles.get(handle, VmoObject, RIGHT_FOR_OP.get(op));
    if (!RIGHT_FOR_OP.has(op)) return LOCK_OPS.includes(op) ? Status.NOT_SUPPORTED : Status.INVALID_ARGS;
    return operateOn(caller, vmo, op, offset, size);
  }),

  vmo_replace_as_executable: call("u32 u32 ptr", (caller, handle, resource, out) => {
    const { handles, process, sys } = caller;
    const { object, rights } = handles.entry(handle, VmoObject);
    const executable = resource === 0 && process.mayMakeExecutable && handles.create(object, rights | Rights.EXECUTE);
    sys.handleClose(handle);
    if (executable) return give(caller, executable, out);
    return resource === 0 ? Status.ACCESS_DENIED : process.unsupported("zx_vmo_replace_as_executable with a resource");
  }),
};

function childOf(
  { process }: Caller,
  parent: VmoObject,
  type: number,
  offset: number,
  size: number,
  isResizable: boolean,
): VmoObject {
  const { core, pages } = parent;
  switch (type) {
    // Each of these may be a whole copy.
    case ChildOption.SNAPSHOT:
    case ChildOption.SNAPSHOT_AT_LEAST_ON_WRITE:
    case ChildOption.SNAPSHOT_MODIFIED:
      return new VmoObject(core, process.addressSpace.host.copyPages(parent, offset, size, isResizable), parent);
    case ChildOption.SLICE: {
      if (size >= 2 ** 63) throw new ZxError(Status.OUT_OF_RANGE);
      const rounded = roundUpToPage(size);
      if (isResizable || offset + rounded > parent.size) throw new ZxError(Status.INVALID_ARGS);
      if (pages.isResizable) throw new ZxError(Status.NOT_SUPPORTED, "a resizable VMO has no slices");
      return new VmoObject(core, pages, parent, { offset: parent.locate(offset, rounded), size: rounded });
    }
    case ChildOption.REFERENCE:
      if (offset !== 0 || size !== 0) throw new ZxError(Status.INVALID_ARGS);
      if (isResizable && !pages.isResizable) throw new ZxError(Status.ACCESS_DENIED);
      return new VmoObject(core, pages, parent, parent.slice);
    default:
      throw new ZxError(Status.INVALID_ARGS, "no such kind of child");
  }
}

/** The host commits a page when it is first touched, so only the ops that zero memory have work to do. */
export function operateOn({ process }: Caller, vmo: VmoObject, op: number, offset: number, size: number): void {
  vmo.locate(offset, size);
  if (CACHE_OPS.includes(op) && size === 0) throw new ZxError(Status.INVALID_ARGS);
  if (op === DECOMMIT && vmo.sharesPagesWithSnapshot) throw new ZxError(Status.NOT_SUPPORTED);
  if (op === DECOMMIT && (offset % PAGE_BYTES !== 0 || size % PAGE_BYTES !== 0)) throw new ZxError(Status.INVALID_ARGS);
  if (op === DECOMMIT || op === ZERO) process.addressSpace.host.zero(vmo, offset, size);
}

function inParts(vmo: VmoObject, offset: number, size: number, copy: (at: number, length: number) => void): void {
  vmo.locate(offset, size);
  for (let at = 0; at < size; at += COPY_BYTES) copy(at, Math.min(COPY_BYTES, size - at));
}
