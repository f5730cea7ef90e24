import type { Debugger, Runtime } from "node:inspector";
import type { Frame, Variable } from "../../kernel/index.ts";
import { frameAt } from "./program-symbols.ts";
import type { V8Debugger } from "./v8-debugger.ts";

const OWN_SCOPES = ["block", "catch", "local"];
/** Reading the locals of every frame of a runaway recursion would take minutes. */
const FRAMES_WITH_LOCALS = 200;

/** The program's frames in the present pause, as the kernel gives them. */
export function framesOf(v8: V8Debugger, withLocals: boolean): Promise<Frame[]> {
  return Promise.all(
    v8.frames.map(async ({ address, callFrame }, depth) => ({
      ...frameAt(address, depth),
      ...(withLocals && depth < FRAMES_WITH_LOCALS && { locals: await localsOf(v8, callFrame) }),
    })),
  );
}

/** The variables of a paused frame, innermost scope first. None of the program's code is run to show them. */
async function localsOf(v8: V8Debugger, frame: Debugger.CallFrame): Promise<Variable[]> {
  const variables = await variablesIn(v8, ownScopesOf(frame));
  return variables.map(({ name, value }) => ({ name, value: value ? describe(value) : "<unavailable>" }));
}

export function ownScopesOf({ scopeChain }: Debugger.CallFrame): Debugger.Scope[] {
  const end = scopeChain.findIndex(({ type }) => type === "local");
  return scopeChain.slice(0, end + 1).filter(({ type }) => OWN_SCOPES.includes(type));
}

/** Without those that an inner one hides. */
export async function variablesIn(
  v8: V8Debugger,
  scopes: readonly Debugger.Scope[],
): Promise<Runtime.PropertyDescriptor[]> {
  const lists = await Promise.all(
    scopes.map(({ object: { objectId } }) =>
      v8.post<Runtime.GetPropertiesReturnType>("Runtime.getProperties", { objectId, generatePreview: true }),
    ),
  );
  return lists
    .flatMap(({ result }) => result)
    .filter(({ name }, index, all) => all.findIndex((other) => other.name === name) === index);
}

function describe({ type, subtype, value, description = String(value), preview }: Runtime.RemoteObject): string {
  if (type === "string") return JSON.stringify(value);
  if (type === "function") return "[Function]";
  if (!preview || preview.properties.length === 0 || subtype === "error") return description.split("\n", 1).join();
  const isList = subtype === "array" || subtype === "typedarray";
  const members = preview.properties.map((member) => {
    const shown = member.type === "string" ? JSON.stringify(member.value) : member.value || `[${member.type}]`;
    return isList ? shown : `${member.name}: ${shown}`;
  });
  const inside = [...members, ...(preview.overflow ? ["…"] : [])].join(", ");
  return isList ? `[${inside}]` : `${description === "Object" ? "" : `${description} `}{ ${inside} }`;
}
