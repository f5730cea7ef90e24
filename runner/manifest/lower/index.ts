import type { ComponentDecl, Declared } from "../decl.ts";
import { Site } from "../json5/site.ts";
import type { CompileOptions } from "../options.ts";
import type { Document } from "../parse/document.ts";
import type { Report } from "../report.ts";
import { checkCycles } from "../rules/cycles.ts";
import { checkEncodingLimits } from "../rules/encoding-limits.ts";
import { checkIdentifiers } from "../rules/identifiers.ts";
import { checkRequirements } from "../rules/requirements.ts";
import { lowerCapabilities } from "./capabilities.ts";
import { lowerChildren, lowerCollections } from "./children.ts";
import { lowerConfig } from "./config.ts";
import { Context } from "./context.ts";
import { lowerEnvironments } from "./environments.ts";
import { lowerExposes } from "./expose.ts";
import { lowerFacets } from "./facets.ts";
import { lowerOffers } from "./offer.ts";
import { lowerProgram } from "./program.ts";
import { lowerUses } from "./use.ts";

/**
 * Validates a merged document and lowers it, in one pass: each section gives the declarations that are sound and
 * reports the others. The result means something only if nothing was reported, and its origins are still `Site`s.
 */
export function lower(document: Document, options: CompileOptions, report: Report): ComponentDecl {
  const context = new Context(document, options, report);
  checkIdentifiers(document, report);
  const uses = lowerUses(context);
  const decl: ComponentDecl = {
    file: document.site.file,
    program: lowerProgram(context),
    uses,
    offers: lowerOffers(context),
    exposes: lowerExposes(context),
    capabilities: lowerCapabilities(context),
    children: lowerChildren(context),
    collections: lowerCollections(context),
    environments: lowerEnvironments(context),
    facets: lowerFacets(context),
    config: lowerConfig(uses, context),
  };
  checkCycles(decl, report);
  checkEncodingLimits(decl, context);
  checkRequirements(decl, context);
  return decl;
}

/** Copies a declaration as plain data, with each origin computed and the undefined fields removed. */
export function toPlainData(decl: ComponentDecl): ComponentDecl {
  const { program } = decl;
  const origins = Object.entries(program?.origins ?? {}).map(([key, site]) => [key, (site as Site).locate()]);
  return plain({
    ...decl,
    program: program && plain({ ...program, origins: Object.fromEntries(origins) }),
    uses: all(decl.uses),
    offers: all(decl.offers),
    exposes: all(decl.exposes),
    capabilities: all(decl.capabilities),
    children: all(decl.children),
    collections: all(decl.collections),
    environments: decl.environments.map(({ runners, resolvers, debug, ...rest }) =>
      plain({ ...rest, runners: all(runners), resolvers: all(resolvers), debug: all(debug) }),
    ),
    config: all(decl.config),
  });
}

function all<T extends Declared>(list: readonly T[]): T[] {
  return list.map(plain);
}

function plain<T extends object>(fields: T): T {
  const copy: Record<string, unknown> = {};
  for (const key in fields) {
    const value = fields[key];
    if (value !== undefined) copy[key] = value instanceof Site ? value.locate() : value;
  }
  return copy as T;
}
