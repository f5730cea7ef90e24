// Checks of a request's parameters, which give the request its type too.
import { UserError } from "../../../source/index.ts";

/** Returns `value` as a `T`, or throws `UserError` that names `path`. */
export type Shape<T> = (value: unknown, path: string) => T;

type Fields<Shapes> = { [Key in keyof Shapes]: Shapes[Key] extends Shape<infer T> ? T : never };
type OptionalKeys<T> = { [Key in keyof T]: undefined extends T[Key] ? Key : never }[keyof T];
type WithOptional<T> = Omit<T, OptionalKeys<T>> & Partial<Pick<T, OptionalKeys<T>>>;

function checked<T>(what: string, holds: (value: unknown) => boolean): Shape<T> {
  return (value, path) => {
    if (!holds(value)) throw new UserError(`the request cannot be read: ${path} must be ${what}`);
    return value as T;
  };
}

export const text = checked<string>("a string", (value) => typeof value === "string");
export const flag = checked<boolean>("true or false", (value) => typeof value === "boolean");
export const amount = checked<number>("a number, 0 or more", (value) => typeof value === "number" && value >= 0);

export function oneOf<const T extends string>(...choices: readonly T[]): Shape<T> {
  return checked(`one of ${choices.join(", ")}`, (value) => choices.includes(value as T));
}

export function optional<T>(shape: Shape<T>): Shape<T | undefined> {
  return (value, path) => (value === undefined ? undefined : shape(value, path));
}

export function listOf<T>(shape: Shape<T>): Shape<T[]> {
  const list = checked<unknown[]>("a list", Array.isArray);
  return (value, path) => list(value, path).map((item, index) => shape(item, `${path}[${index}]`));
}

export function fields<Shapes extends Record<string, Shape<unknown>>>(
  shapes: Shapes,
): Shape<WithOptional<Fields<Shapes>>> {
  const object = checked<Record<string, unknown>>("an object", (value) => typeof value === "object" && value !== null);
  return (value, path) => {
    const given = object(value, path);
    const entries = Object.entries(shapes).map(([key, shape]) => [key, shape(given[key], `${path}.${key}`)]);
    return Object.fromEntries(entries) as WithOptional<Fields<Shapes>>;
  };
}
