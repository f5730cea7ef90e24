import { Rights, Status, ZxError } from "../../../kernel/index.ts";
import {
  PAGE_BYTES,
  Permissions,
  type Placement,
  permissionsOf,
  rightsFor,
  VmarObject,
  VmoObject,
} from "../../../kernel/native.ts";
import { type Caller, type Calls, call, give, orUndo, requireOptions } from "./call.ts";
import { operateOn, RIGHT_FOR_OP } from "./vmos.ts";

const Option = {
  COMPACT: 1 << 3,
  SPECIFIC: 1 << 4,
  SPECIFIC_OVERWRITE: 1 << 5,
  CAN_MAP_SPECIFIC: 1 << 6,
  CAN_MAP: 7 << 7,
  MAP_RANGE: 1 << 10,
  REQUIRE_NON_RESIZABLE: 1 << 11,
  ALLOW_FAULTS: 1 << 12,
  OFFSET_IS_UPPER_LIMIT: 1 << 13,
  READ_IF_XOM_UNSUPPORTED: 1 << 14,
  FAULT_BEYOND_STREAM_SIZE: 1 << 15,
  ALIGN: 0xff << 24,
} as const;

const PLACING = Option.SPECIFIC | Option.SPECIFIC_OVERWRITE | Option.OFFSET_IS_UPPER_LIMIT | Option.ALIGN;
const PROTECTING = Permissions.ALL | Option.READ_IF_XOM_UNSUPPORTED;
const FAULTING = Option.ALLOW_FAULTS | Option.FAULT_BEYOND_STREAM_SIZE | Option.REQUIRE_NON_RESIZABLE;

/** `MAP_RANGE` is 3. The others have the numbers of a VMO's ops. */
const OPS = [1, 2, 3, 10, 12, 13, 14];

export const VMAR_CALLS: Calls = {
  vmar_allocate: call("u32 u32 size size ptr ptr", (caller, handle, options, offset, size, out, address) => {
    const { handles, memory } = caller;
    const allowed = (options & Option.CAN_MAP) >> 7;
    const parent = handles.get(handle, VmarObject, rightsFor(allowed));
    requireOptions(options, PLACING | Option.COMPACT | Option.CAN_MAP | Option.CAN_MAP_SPECIFIC);
    const child = parent.allocate(
      placementOf(options, offset),
      size,
      allowed,
      (options & Option.CAN_MAP_SPECIFIC) !== 0,
    );
    const report = (): void => {
      memory.writeU64(address, child.base);
      give(caller, handles.create(child), out);
    };
    orUndo(report, () => child.destroy());
  }),

  vmar_map: call(
    "u32 u32 size u32 size size ptr",
    (caller, handle, options, offset, vmoHandle, vmoOffset, size, out) => {
      const { object: vmar, rights } = caller.handles.entry(handle, VmarObject);
      const { object: vmo, rights: vmoRights } = caller.handles.entry(vmoHandle, VmoObject, Rights.MAP);
      const [permissions, allowed] = [permissionsIn(options), permissionsOf(rights & vmoRights)];
      const mapRange = options & Option.SPECIFIC_OVERWRITE ? 0 : Option.MAP_RANGE;
      requireOptions(options, PLACING | PROTECTING | FAULTING | mapRange);
      if (permissions & ~allowed) return Status.ACCESS_DENIED;
      if (options & Option.REQUIRE_NON_RESIZABLE && vmo.pages.isResizable) return Status.NOT_SUPPORTED;
      const base = vmar.map(placementOf(options, offset), { vmo, vmoOffset, size, permissions, allowed });
      return orUndo(
        () => caller.memory.writeU64(out, base),
        () => vmar.unmap(base, size, false),
      );
    },
  ),

  vmar_unmap: call("u32 ptr size", unmap),

  vmar_unmap_handle_close_thread_exit: call("u32 ptr size u32", (caller, handle, base, size, closed) => {
    unmap(caller, handle, base, size);
    caller.sys.handleClose(closed);
    return caller.exit();
  }),

  vmar_protect: call("u32 u32 ptr size", ({ handles }, handle, options, base, size) => {
    const permissions = permissionsIn(options);
    const { object, rights } = handles.entry(handle, VmarObject, rightsFor(permissions));
    requireOptions(options, PROTECTING);
    object.protect(base, size, permissions, mayEnterRegions(rights));
  }),

  vmar_destroy: call("u32", ({ handles }, handle) => handles.get(handle, VmarObject, Rights.OP_CHILDREN).destroy()),

  vmar_op_range: call("u32 u32 ptr size ptr size", (caller, handle, op, base, size, buffer, bufferSize) => {
    const { object, rights } = caller.handles.entry(handle, VmarObject);
    if (buffer || bufferSize || !OPS.includes(op)) return Status.INVALID_ARGS;
    for (const mapping of object.mappingsIn(base, size, mayEnterRegions(rights))) {
      if (permissionsOf(RIGHT_FOR_OP.get(op) ?? 0) & ~mapping.allowed) return Status.ACCESS_DENIED;
      if (RIGHT_FOR_OP.has(op)) operateOn(caller, mapping.vmo, op, mapping.vmoOffset, mapping.size);
    }
    return Status.OK;
  }),
};

function unmap({ handles }: Caller, handle: number, base: number, size: number): void {
  const { object, rights } = handles.entry(handle, VmarObject);
  object.unmap(base, size, mayEnterRegions(rights));
}

const mayEnterRegions = (rights: number): boolean => (rights & Rights.OP_CHILDREN) !== 0;

function permissionsIn(options: number): number {
  const permissions = (options & Permissions.ALL) | (options & Option.READ_IF_XOM_UNSUPPORTED ? Permissions.READ : 0);
  if (permissions === 0 || permissions & Permissions.READ) return permissions;
  throw new ZxError(Status.INVALID_ARGS, "memory that can be written or run can be read");
}

function placementOf(options: number, offset: number): Placement {
  const power = options >>> 24;
  const isSpecific = options & (Option.SPECIFIC | Option.SPECIFIC_OVERWRITE);
  const isBelow = options & Option.OFFSET_IS_UPPER_LIMIT;
  if ((power !== 0 && power < 10) || power > 32 || (isSpecific && isBelow)) throw new ZxError(Status.INVALID_ARGS);
  const specific = options & Option.SPECIFIC_OVERWRITE ? "overwrite" : "specific";
  const type = isSpecific ? specific : isBelow ? "below" : "anywhere";
  return { type, offset, alignment: Math.max(PAGE_BYTES, 2 ** power) };
}
