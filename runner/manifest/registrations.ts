import type { EnvironmentDecl, Registration } from "./decl.ts";

export function registrationsOf({ runners, resolvers, debug }: EnvironmentDecl): Registration[] {
  return [...runners, ...resolvers, ...debug];
}
