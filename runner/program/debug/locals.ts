import type { Debugger, Runtime } from "node:inspector";
import type { Variable } from "../../kernel/index.ts";
import type { WorkerSession } from "./worker-session.ts";

type Poster = Pick<WorkerSession, "post">;

const OWN_SCOPES = ["block", "catch", "local"];

/** The variables of a paused frame, innermost scope first. None of the program's code is run to show them. */
export async function localsOf(session: Poster, frame: Debugger.CallFrame): Promise<Variable[]> {
  const variables = await variablesIn(session, ownScopesOf(frame));
  return variables.map(({ name, value }) => ({ name, value: value ? describe(value) : "<unavailable>" }));
}

export function ownScopesOf({ scopeChain }: Debugger.CallFrame): Debugger.Scope[] {
  const end = scopeChain.findIndex(({ type }) => type === "local");
  return scopeChain.slice(0, end + 1).filter(({ type }) => OWN_SCOPES.includes(type));
}

/** Without those that an inner one hides. */
export async function variablesIn(
  session: Poster,
  scopes: readonly Debugger.Scope[],
): Promise<Runtime.PropertyDescriptor[]> {
  const lists = await Promise.all(
    scopes.map(({ object: { objectId } }) =>
      session.post<Runtime.GetPropertiesReturnType>("Runtime.getProperties", { objectId, generatePreview: true }),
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
