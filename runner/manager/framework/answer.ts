import { Error as Code } from "../../../generated/fidl/fuchsia.component.ts";
import { type Failure, fail } from "../../fidl/bindings/index.ts";
import { ComponentError } from "../tree/component-error.ts";
import { closeHandlesIn } from "../tree/handles.ts";

/** The members of a method's declared error, by name. */
type Errors<E extends number = number> = Readonly<Record<string, E>>;

/**
 * Handles one request. A `ComponentError` becomes the method's declared error. That is only a number, so the message
 * goes to `explain`. The request's handles are then closed.
 */
export async function answer<T, E extends number = number>(
  request: unknown,
  explain: (reason: string) => void,
  work: () => Promise<T>,
  errors = Code as Errors as Errors<E>,
): Promise<T | Failure<E>> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ComponentError)) throw error;
    explain(error.message);
    closeHandlesIn(request, error.message);
    const declared = error.codes.find((code) => Object.hasOwn(errors, code)) ?? "INTERNAL";
    return fail(errors[declared] ?? (Code.INTERNAL as E));
  }
}

export type Method = <Request, Response, E extends number = number>(
  name: string,
  work: (request: Request) => Promise<Response>,
  errors?: Errors<E>,
) => (request: Request) => Promise<Response | Failure<E>>;

/** Makes the handlers of one connection, with `answer`. Each request waits for the one before it. */
export function methodsInOrder(explain: (method: string, reason: string) => void): Method {
  let last: Promise<unknown> = Promise.resolve();
  return (name, work, errors) => (request) => {
    const reply = last.then(() =>
      answer(
        request,
        (reason) => explain(name, reason),
        () => work(request),
        errors,
      ),
    );
    last = reply;
    return reply;
  };
}
