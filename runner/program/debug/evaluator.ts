import type { Debugger, Runtime } from "node:inspector";
import { Status, type Variable, ZxError } from "../../kernel/index.ts";
import { IMPORTS } from "../loader/compiler/types.ts";
import { WATCHPOINTS } from "./hooks.ts";
import { ownScopesOf, variablesIn } from "./locals.ts";
import type { OwnFrame } from "./pause.ts";
import { mapVariables, renamesIn } from "./renames.ts";
import { objectGroup, type V8Debugger } from "./v8-debugger.ts";
import type { Watchpoints } from "./watchpoints.ts";

const TIMEOUT_MS = 2000;
const PRINT_DEPTH = 3;

/** Evaluates the user's expressions in a paused worker. A failure is a `ZxError` whose detail is for the user. */
export class Evaluator {
  readonly #v8: V8Debugger;
  readonly #renames = new Map<string, Map<string, string>>();

  constructor(v8: V8Debugger) {
    this.#v8 = v8;
  }

  async print(frame: number, expression: string): Promise<string> {
    // As a statement, an object would be read as a block.
    const isObject = /^\{.*\}$/s.test(expression);
    return this.#show(await this.#evaluate(frame, isObject ? `(${expression})` : expression), PRINT_DEPTH);
  }

  async isTrue(expression: string): Promise<boolean> {
    return (await this.#evaluate(0, `!!(${expression}\n)`)).value === true;
  }

  /** Undefined if there is no such frame any more. */
  async locals(index: number): Promise<Variable[] | undefined> {
    const frame = this.#v8.frames[index];
    if (!frame) return undefined;
    const renames = this.#renamesAt(frame);
    const variables = await variablesIn(this.#v8, ownScopesOf(frame.callFrame));
    return Promise.all(
      variables.map(async ({ name, value }) => ({
        name: renames.get(name) ?? name,
        value: value ? await this.#show(value, 0) : "<unavailable>",
      })),
    );
  }

  /** The address that a number stands for, or that of a function. */
  async codeAddress(frame: number, expression: string): Promise<number> {
    const { type, description, objectId } = await this.#evaluate(frame, expression);
    const number = type === "number" || type === "bigint" ? Number(description?.replace(/n$/, "")) : Number.NaN;
    if (Number.isSafeInteger(number) && number >= 0) return number;
    if (type !== "function") throw refusal("Its value is neither an address nor a function.");
    const v8 = this.#v8;
    const { internalProperties } = await v8.post<Runtime.GetPropertiesReturnType>("Runtime.getProperties", {
      objectId,
    });
    const place = internalProperties?.find(({ name }) => name === "[[FunctionLocation]]")?.value?.value as
      | Debugger.Location
      | undefined;
    const address = place && v8.symbols.addressInScript(v8.urlOf(place.scriptId), place);
    if (address === undefined) throw refusal("That function is not in the program's own source.");
    return Number(address);
  }

  /** `object` and `key` are both expressions. */
  async dataAddress(frame: number, object: string, key: string): Promise<number> {
    const address = await this.callWatchpoints("addressOf", await this.#evaluate(frame, `[(${object}), (${key})]`));
    if (typeof address === "number") return address;
    throw refusal(address ?? "The program has not started.");
  }

  /** Undefined if the program has not started. */
  async callWatchpoints<Name extends keyof Watchpoints>(
    name: Name,
    ...args: Runtime.CallArgument[]
  ): Promise<ReturnType<Watchpoints[Name]> | undefined> {
    const reply = await this.#v8.callIn(WATCHPOINTS, name, args);
    return reply && resultOf(reply).value;
  }

  async #show(value: Runtime.RemoteObject, depth: number): Promise<string> {
    return (await this.callWatchpoints("show", value, { value: depth })) ?? value.description ?? String(value.value);
  }

  /** With no frame, only globals are in reach. */
  async #evaluate(index: number, written: string): Promise<Runtime.RemoteObject> {
    const frame = this.#v8.frames[index];
    const expression = frame ? await this.#translate(frame, written) : written;
    const params = {
      expression,
      objectGroup,
      callFrameId: frame?.callFrame.callFrameId,
      silent: true,
      timeout: TIMEOUT_MS,
    };
    try {
      return resultOf(await this.#v8.post(frame ? "Debugger.evaluateOnCallFrame" : "Runtime.evaluate", params));
    } catch (error) {
      if (!(error instanceof ZxError && /Execution was terminated/.test(error.message))) throw error;
      throw refusal(`The expression did not finish within ${TIMEOUT_MS / 1000} seconds, and was ended.`);
    }
  }

  /** Gives each variable the name that it has in the compiled file. */
  async #translate(frame: OwnFrame, expression: string): Promise<string> {
    const renames = this.#renamesAt(frame);
    const imports = this.#v8.symbols.fileAt(frame.address)?.imports.map(({ local }) => local) ?? [];
    if (![...renames.values(), ...imports].some((name) => expression.includes(name))) return expression;
    const scopes = frame.callFrame.scopeChain.filter(({ type }) => type !== "global" && type !== "with");
    // Innermost first.
    const names = (await variablesIn(this.#v8, scopes)).map(({ name }) => name);
    return mapVariables(expression, (written) => {
      const isMeant = (name: string): boolean => (renames.get(name) ?? name) === written;
      return names.find(isMeant) ?? (imports.includes(written) ? `${IMPORTS}.${written}` : written);
    });
  }

  #renamesAt({ address }: OwnFrame): Map<string, string> {
    const file = this.#v8.symbols.fileAt(address);
    if (!file) return new Map();
    const renames = this.#renames.get(file.path) ?? renamesIn(file);
    this.#renames.set(file.path, renames);
    return renames;
  }
}

function resultOf({ result, exceptionDetails }: Runtime.EvaluateReturnType): Runtime.RemoteObject {
  if (!exceptionDetails) return result;
  throw refusal(result.description?.split(/\n\s+at /, 1).join() ?? `Uncaught ${JSON.stringify(result.value)}`);
}

function refusal(reason: string): ZxError {
  return new ZxError(Status.INVALID_ARGS, reason);
}
