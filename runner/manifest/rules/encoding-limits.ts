// A compiled manifest is FIDL, whose strings have tighter bounds than those that a manifest is parsed with.

import type { ComponentDecl, Declared } from "../decl.ts";
import { registrationsOf } from "../decl.ts";
import { quote } from "../json5/values.ts";
import type { Context } from "../lower/context.ts";

const MAX_NAME = 100;
const MAX_PATH = 1024;
const MAX_CONFIG_KEY = 64;

export function checkEncodingLimits(decl: ComponentDecl, context: Context): void {
  function check({ origin }: Declared, what: string, text: string | undefined, limit: number): void {
    if (text && text.length > limit) context.checkEncodable(`the ${what} ${quote(text)}`, text.length, limit, origin);
  }

  const registrations = decl.environments.flatMap(registrationsOf);
  for (const use of decl.uses) {
    check(use, "name", use.sourceName, MAX_NAME);
    check(use, "path", use.path, use.kind === "event_stream" ? MAX_NAME : MAX_PATH);
    check(use, "subdir", use.subdir, MAX_PATH);
    check(use, "key", use.config?.key, MAX_CONFIG_KEY);
  }
  for (const route of [...decl.offers, ...decl.exposes, ...registrations]) {
    check(route, "name", route.sourceName, MAX_NAME);
    check(route, "name", route.targetName, MAX_NAME);
  }
  for (const route of [...decl.offers, ...decl.exposes]) check(route, "subdir", route.subdir, MAX_PATH);
  for (const capability of decl.capabilities) {
    check(capability, "name", capability.name, MAX_NAME);
    if ("path" in capability) check(capability, "path", capability.path, MAX_PATH);
    if (capability.kind !== "storage") continue;
    check(capability, "backing_dir", capability.backingDir, MAX_NAME);
    check(capability, "subdir", capability.subdir, MAX_PATH);
  }
  for (const named of [...decl.collections, ...decl.environments]) check(named, "name", named.name, MAX_NAME);
  if (decl.program) check(decl.program, "runner", decl.program.runner, MAX_NAME);
}
