import { $ConfigValuesData, type ResolvedConfig } from "../../../generated/fidl/fuchsia.component.decl.ts";
import type { Component } from "../../../generated/fidl/fuchsia.component.resolution.ts";
import { Flags, PERM_EXECUTABLE, PERM_READABLE } from "../../../generated/fidl/fuchsia.io.ts";
import { EncodeError, persist } from "../../fidl/wire/index.ts";
import { ZxError } from "../../kernel/index.ts";
import type { ComponentDecl, ConfigValue } from "../../manifest/index.ts";
import { UserError } from "../../source/index.ts";
import { dataOf } from "../lifecycle/start-info.ts";
import { ComponentError } from "../tree/component-error.ts";
import { resolveConfig } from "../tree/config.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Services } from "./session.ts";
import { compileDecl, toChecksum, toConfigValue } from "./to-fidl.ts";

/** What a resolver of Fuchsia's would have answered for an instance. Throws `ComponentError`. */
export async function resolvedInfoOf(services: Services, instance: ComponentInstance): Promise<Component> {
  const { zx, volumes } = services;
  const { decl } = instance;
  if (!decl) throw new ComponentError("INSTANCE_DIED", `${instance.label} is not resolved`);
  const compiled = compiledManifestOf(decl);
  const config = await configOf(services, instance, decl);
  const values = config && { values: config.fields.map(({ value }) => ({ value })), checksum: config.checksum };
  const [directory, object] = zx.createChannel();
  const flags = Flags.PROTOCOL_DIRECTORY | PERM_READABLE | PERM_EXECUTABLE;
  volumes.packageOf(instance, decl).open({ path: [], flags, object });
  const url = resolvedUrlOf(services, instance);
  return {
    url,
    decl: dataOf(zx, compiled),
    package: { url: url.replace(/#.*/s, ""), directory },
    configValues: values && dataOf(zx, persist($ConfigValuesData, values)),
    resolutionContext: instance.resolutionContext,
  };
}

/** The root was named by its file. Components know it by its package, if that is known. */
export function urlOf({ resolver }: Services, instance: ComponentInstance): string {
  const { url, parent, decl } = instance;
  return (!parent && decl && url.startsWith("file:") && resolver.project.packageUrlOf(instance, decl)) || url;
}

/** A URL that is only a fragment takes its package from the nearest ancestor that names one. */
export function resolvedUrlOf(services: Services, instance: ComponentInstance): string {
  const named = [instance, ...instance.ancestors()].find(({ url }) => !url.startsWith("#")) ?? instance;
  const url = urlOf(services, named);
  return named === instance ? url : url.replace(/#.*/s, "") + instance.url;
}

/** Throws `ComponentError`. */
export function compiledManifestOf(decl: ComponentDecl): Uint8Array {
  try {
    return compileDecl(decl);
  } catch (error) {
    throw error instanceof EncodeError ? new ComponentError("INTERNAL", error.message, "ENCODE_FAILED") : error;
  }
}

/** The values that a start would be given. Undefined if it has no config, or lacks a value and so could not start. */
export async function configOf(
  { resolver, sandboxes }: Services,
  instance: ComponentInstance,
  decl: ComponentDecl,
): Promise<ResolvedConfig | undefined> {
  if (decl.config.length === 0) return undefined;
  const sandbox = sandboxes.create(instance, decl);
  try {
    const values = await resolveConfig(resolver.project, instance, decl, (key) => sandbox.getAsync("config", key));
    const fields = decl.config.map(({ key, type }) => ({
      key,
      value: toConfigValue(type, values[key] as ConfigValue),
    }));
    return { fields, checksum: toChecksum(decl.config) };
  } catch (error) {
    if (error instanceof UserError || error instanceof ZxError) return undefined;
    throw error;
  }
}
