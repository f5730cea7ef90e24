import type { Audit, RouteRow } from "../routing/index.ts";
import { withDisplayPath } from "../source/index.ts";

/** An audit for scripts. One row to a line, so that the document can be written as it is made. */
export function* auditJson({ ok, routes, collectionOffers, warnings }: Audit): Generator<string> {
  const withShownPaths = (row: RouteRow): RouteRow =>
    row.diagnostics ? { ...row, diagnostics: row.diagnostics.map(withDisplayPath) } : row;
  yield "{";
  for (const [key, items] of Object.entries({
    routes: routes.map(withShownPaths),
    collectionOffers,
    warnings: warnings.map(withDisplayPath),
  })) {
    yield `  "${key}": [`;
    for (const [index, item] of items.entries())
      yield `    ${JSON.stringify(item)}${index < items.length - 1 ? "," : ""}`;
    yield "  ],";
  }
  yield `  "ok": ${ok}`;
  yield "}";
}
