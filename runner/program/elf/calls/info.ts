// `zx_object_get_info`.
import { Limits, ObjectType, Rights, Status, ThreadState } from "../../../kernel/index.ts";
import {
  JobObject,
  KernelObject,
  ProcessObject,
  SocketObject,
  ThreadObject,
  TimerObject,
  VmarObject,
  VmoObject,
} from "../../../kernel/native.ts";
import { FileMemory } from "../host/file-memory.ts";
import { type Caller, type Calls, call, struct } from "./call.ts";
import { nameBytes } from "./properties.ts";

const HANDLE_VALID = 1;
const INVALID_CPU = 0xffffffff;
/** The size of `zx_info_vmo_t` in each of its versions, which only ever grew. */
const VMO_INFO_BYTES = [104, 120, 128, 176];

/** Gives one record, or a list of koids. The top four bits of a topic are its version. */
type Topic = (caller: Caller, handle: number, version: number) => Buffer | bigint[];

const TOPICS: Readonly<Record<number, Topic>> = {
  2: function handleBasic({ sys }, handle) {
    const { koid, rights, type, relatedKoid } = sys.objectInfo(handle);
    return struct(koid, rights, type, relatedKoid, 0n);
  },
  3: function process({ handles, sys }, handle, version) {
    handles.get(handle, ProcessObject);
    const { returnCode, started, exited, debuggerAttached } = sys.taskInfo(handle);
    const flags = Uint8Array.from([started, exited, debuggerAttached], Number);
    const mask = flags.reduce((sum, flag, bit) => sum | (flag << bit), 0);
    return struct(BigInt(returnCode), ...(version === 0 ? [flags] : [0n, mask]));
  },
  4: children(ProcessObject, ObjectType.THREAD),
  7: function vmar({ handles }, handle) {
    const { base, size } = handles.get(handle, VmarObject, Rights.INSPECT);
    return struct(BigInt(base), BigInt(size));
  },
  8: children(JobObject, ObjectType.JOB),
  9: children(JobObject, ObjectType.PROCESS),
  10: function thread({ handles }, handle) {
    const { state, handlerType } = handles.get(handle, ThreadObject, Rights.INSPECT);
    const everyCpu = new Uint8Array(64).fill(0xff);
    return struct(state, state === ThreadState.BLOCKED_EXCEPTION ? handlerType : 0, everyCpu);
  },
  15: function threadStats({ handles, process }, handle) {
    const thread = handles.get(handle, ThreadObject, Rights.INSPECT);
    thread.requireAlive();
    return struct(process.cpuTimeOf(thread), process.hostThreadOf(thread) ? 0 : INVALID_CPU);
  },
  19: function handleCount({ handles }, handle) {
    return struct(handles.get(handle, KernelObject, Rights.INSPECT).handleCount);
  },
  22: function socket({ handles }, handle) {
    const { isDatagram, bufferedBytes, availableBytes, peer } = handles.get(handle, SocketObject, Rights.INSPECT);
    const sending = peer ? [Limits.SOCKET_BYTES, peer.bufferedBytes] : [0, 0];
    return struct(Number(isDatagram), ...[Limits.SOCKET_BYTES, bufferedBytes, availableBytes, ...sending].map(BigInt));
  },
  23: function vmo({ handles }, handle, version) {
    const { object: vmo, rights } = handles.entry(handle, VmoObject);
    const { pages, parent } = vmo;
    const [PAGED, RESIZABLE, IS_COW_CLONE, VIA_HANDLE] = [1, 2, 4, 8];
    const isShared = parent?.pages === pages;
    const flags = PAGED | VIA_HANDLE | (pages.isResizable ? RESIZABLE : 0) | (parent && !isShared ? IS_COW_CLONE : 0);
    const owned = pages.memory instanceof FileMemory ? pages.memory.committedBytes : vmo.size;
    const committed = BigInt(isShared ? 0 : owned);
    const counts = [vmo.childCount, vmo.mappingCount, 1].map(BigInt);
    const first = [
      vmo.koid,
      nameBytes(vmo.name),
      BigInt(vmo.size),
      parent?.koid ?? 0n,
      ...counts,
      flags,
      committed,
      rights,
      0,
    ];
    return struct(...first, 0n, 0n, ...Array(5).fill(committed), 0n, 0n).subarray(0, VMO_INFO_BYTES[version]);
  },
  25: function timer({ handles }, handle) {
    const { slackMode, clockId, setting } = handles.get(handle, TimerObject, Rights.INSPECT);
    return struct(slackMode, clockId, setting.deadline, setting.slack);
  },
};

function children(parent: typeof JobObject | typeof ProcessObject, type: number): Topic {
  return ({ handles, sys }, handle) => {
    handles.get<KernelObject>(handle, parent);
    return sys.taskChildren(handle, type);
  };
}

export const INFO_CALLS: Calls = {
  object_get_info: call("u32 u32 ptr size ptr ptr", (caller, handle, topic, pointer, size, actual, available) => {
    const { handles, memory, process } = caller;
    if (topic === HANDLE_VALID) return handles.find(handle) ? Status.OK : Status.BAD_HANDLE;
    const number = topic & 0x0fffffff;
    const answer = TOPICS[number]?.(caller, handle, topic >>> 28);
    if (!answer) return process.unsupported(`zx_object_get_info with topic ${number}`);
    const isList = Array.isArray(answer);
    const [records, recordSize] = isList ? [answer.map((koid) => struct(koid)), 8] : [[answer], answer.length];
    const fitting = records.slice(0, Math.floor(size / recordSize));
    memory.write(pointer, Buffer.concat(fitting));
    if (actual) memory.writeU64(actual, fitting.length);
    if (available) memory.writeU64(available, records.length);
    return isList || fitting.length > 0 ? Status.OK : Status.BUFFER_TOO_SMALL;
  }),
};
