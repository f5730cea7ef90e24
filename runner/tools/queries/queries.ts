import { capability } from "./capability.ts";
import { list } from "./list.ts";
import { doctor, route } from "./routes.ts";
import { show } from "./show.ts";
import { snapshot } from "./snapshot.ts";

/** Each takes a `RealmView` and its parameters, and gives what JSON can carry. */
export const QUERIES = { list, show, doctor, route, capability, snapshot } as const;

export type Queries = typeof QUERIES;
