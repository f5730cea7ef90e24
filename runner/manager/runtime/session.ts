// What the protocols of this folder share.
import { isName } from "../../manifest/index.ts";
import type { TokenLibrary } from "../capabilities/runtime.ts";
import type { Session } from "../introspection/session.ts";
import { type Cause, ComponentError } from "../tree/component-error.ts";
import type { Tokens } from "./tokens.ts";

export interface RuntimeSession extends Session {
  readonly tokens: Readonly<Record<TokenLibrary, Tokens>>;
}

export function refusal(cause: Cause, reason: string): ComponentError {
  return new ComponentError("INVALID_ARGUMENTS", reason, cause);
}

export function requireKey(key: string, cause: Cause): string {
  if (isName(key)) return key;
  throw refusal(cause, `"${key}" is not a name of letters, digits, "_", "-" and "."`);
}

/** For a field of a request that is a table. */
export function required<T>(value: T | undefined, field: string): T {
  if (value === undefined) throw refusal("INVALID_ARGS", `${field} is required`);
  return value;
}
