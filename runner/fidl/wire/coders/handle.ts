import { Rights } from "../../../kernel/constants.ts";
import type { HandleDescriptor } from "../descriptor.ts";
import { Fault, mismatch } from "../errors.ts";
import { ANY_OBJECT_TYPE, objectTypeName, SAME_RIGHTS, type WireHandle } from "../handle.ts";
import { MAX_MESSAGE_HANDLES } from "../limits.ts";
import { type Coder, isAbsent, isRecord } from "./coder.ts";

export function handleCoder({ objectType, rights, optional = false }: HandleDescriptor): Coder {
  const required = rights & ~SAME_RIGHTS;
  const keepsRights = required !== rights;

  function check(handle: WireHandle): void {
    if (objectType !== ANY_OBJECT_TYPE && handle.type !== objectType) {
      throw new Fault(`expected a handle of type ${objectTypeName(objectType)}, got ${objectTypeName(handle.type)}`);
    }
    const missing = required & ~handle.rights;
    if (missing !== 0) throw new Fault(`the handle lacks the rights ${rightsNames(missing)}`);
  }

  return {
    size: 4,
    alignment: 4,
    encode({ view, handles }, value, at) {
      if (optional && isAbsent(value)) return;
      if (!isHandle(value)) throw mismatch("a handle", value);
      if (!value.isValid) throw new Fault("the handle is closed, or was already sent");
      check(value);
      if (handles.some(({ handle }) => handle === value)) throw new Fault("the handle is in the message twice");
      if (handles.length === MAX_MESSAGE_HANDLES) {
        throw new Fault(`the message would be over the limit of ${MAX_MESSAGE_HANDLES} handles`);
      }
      handles.push({ handle: value, type: objectType, rights: keepsRights ? SAME_RIGHTS : rights });
      view.setInt32(at, -1, true);
    },
    decode(decoder, at) {
      const marker = decoder.view.getInt32(at, true);
      if (marker === 0) {
        if (optional) return null;
        throw new Fault("a required handle is absent");
      }
      if (marker !== -1) throw new Fault("the handle's marker is neither all zeros nor all ones");
      const handle = decoder.takeHandle();
      check(handle);
      if (keepsRights || handle.rights === rights) return handle;
      const reduced = handle.replace(rights);
      decoder.handles[decoder.handlesTaken - 1] = reduced;
      return reduced;
    },
  };
}

function isHandle(value: unknown): value is WireHandle {
  return isRecord(value) && typeof value.isValid === "boolean" && typeof value.replace === "function";
}

function rightsNames(rights: number): string {
  // Single rights only, and not sets such as `BASIC`.
  const held = Object.entries(Rights).filter(([, mask]) => rights & mask && (mask & (mask - 1)) === 0);
  return held.map(([name]) => name).join(" | ") || `0x${rights.toString(16)}`;
}
