import { objectTypeName, Rights } from "../constants.ts";
import { HandleEntry, type HandleTable } from "../objects/handle-table.ts";
import { KernelObject } from "../objects/object.ts";
import { Status, ZxError } from "../status.ts";

/** How one handle is to be sent. */
export interface RawDisposition {
  readonly value: number;
  /** Default `move`. */
  readonly operation?: "move" | "duplicate" | undefined;
  /** The type that it must have. Default 0, for any. */
  readonly type?: number | undefined;
  /** The rights that it will arrive with. Default `SAME_RIGHTS`. */
  readonly rights?: number | undefined;
}

/** A write that failed because of its handles. */
export class TransferError extends ZxError {
  /** The status of each handle, in order. */
  readonly results: readonly number[];

  constructor(first: ZxError, results: readonly number[]) {
    super(first.status, first.detail);
    this.results = results;
  }
}

/** Takes the handles of a message out of the sender's table. Moved ones are gone even if this throws. */
export function takeForTransfer(
  table: HandleTable,
  dispositions: readonly RawDisposition[],
  carrier?: KernelObject,
): HandleEntry[] {
  const outcomes = dispositions.map((disposition) => {
    try {
      return takeOne(table, disposition, carrier);
    } catch (error) {
      return error as ZxError;
    }
  });
  const taken = outcomes.filter((outcome) => outcome instanceof HandleEntry);
  const failure = outcomes.find((outcome) => outcome instanceof ZxError);
  if (!failure) return taken;
  for (const entry of taken) entry.close();
  throw new TransferError(
    failure,
    outcomes.map((outcome) => (outcome instanceof ZxError ? outcome.status : Status.OK)),
  );
}

/** For a write that fails before its handles are looked at. */
export function closeMoved(table: HandleTable, dispositions: readonly RawDisposition[], reason?: string): void {
  for (const { value, operation } of dispositions) {
    if (operation !== "duplicate" && table.find(value)) table.remove(value).close(reason);
  }
}

function takeOne(table: HandleTable, disposition: RawDisposition, carrier: KernelObject | undefined): HandleEntry {
  const { value, operation, type = 0, rights = Rights.SAME_RIGHTS } = disposition;
  const moves = operation !== "duplicate";
  const source = moves ? table.remove(value) : table.entry(value, KernelObject);
  try {
    const { object } = source;
    source.require(Rights.TRANSFER);
    if (object === carrier) throw new ZxError(Status.NOT_SUPPORTED, "a channel cannot be sent through itself");
    if (type !== 0 && type !== object.type) {
      throw new ZxError(Status.WRONG_TYPE, `a ${objectTypeName(type)} was due, not a ${objectTypeName(object.type)}`);
    }
    const narrowed = source.narrowed(rights);
    if (!moves) source.require(Rights.DUPLICATE);
    return new HandleEntry(object, narrowed);
  } finally {
    if (moves) source.close();
  }
}
