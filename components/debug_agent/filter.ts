import { type Filter, FilterError, FilterType } from "realm-runner/fidl/fuchsia.debugger";

export interface Component {
  readonly moniker: string;
  readonly url: string;
  readonly parent: Component | undefined;
}

const TESTS: Readonly<Record<number, (pattern: string, component: Component) => boolean>> = {
  [FilterType.URL]: (pattern, { url }) => pattern === url || pattern === url.replace(/\?hash=.*(?=#)/, ""),
  [FilterType.MONIKER]: (pattern, { moniker }) => moniker === pattern,
  [FilterType.MONIKER_PREFIX]: (pattern, { moniker }) => moniker.startsWith(pattern),
  [FilterType.MONIKER_SUFFIX]: (pattern, { moniker }) => moniker.endsWith(pattern),
};

export function errorIn({ pattern, type, options }: Filter): FilterError | undefined {
  if (pattern === "") return FilterError.NO_PATTERN;
  if (!TESTS[type]) return FilterError.UNKNOWN_TYPE;
  return options.recursive && options.jobOnly ? FilterError.INVALID_OPTIONS : undefined;
}

export function matches(filter: Filter, component: Component): boolean {
  if (TESTS[filter.type]?.(filter.pattern, component)) return true;
  return filter.options.recursive === true && component.parent !== undefined && matches(filter, component.parent);
}
