import { type Context, ZxError } from "realm-runner";
import { MAX_FILTER_LENGTH, MAX_FILTERS_PER_CALL } from "realm-runner/fidl/fuchsia.exception";

const PATH = "/config/data/exceptions/enable_jitd_on_startup.json";

/** The first filters, or undefined if there is no start-up file. The file makes limbo active merely by existing. */
export async function readStartUpFilters({ files, log }: Context): Promise<string[] | undefined> {
  const text = await files.readText(PATH).catch((error: unknown) => {
    if (!(error instanceof ZxError)) throw error;
  });
  if (text === undefined) return undefined;
  let listed: unknown;
  try {
    listed = text.trim() === "" ? [] : JSON.parse(text)?.filters;
  } catch (error) {
    log.warn(`${PATH} gives no filters: ${(error as Error).message}`);
  }
  const strings = [...new Set(Array.isArray(listed) ? listed : [])].filter((each) => typeof each === "string");
  const filters = strings
    .filter((each) => Buffer.byteLength(each) <= MAX_FILTER_LENGTH)
    .slice(0, Number(MAX_FILTERS_PER_CALL));
  if (filters.length < strings.length)
    log.warn(`${PATH} may give ${MAX_FILTERS_PER_CALL} filters of ${MAX_FILTER_LENGTH} bytes; the others are left out`);
  return filters;
}
