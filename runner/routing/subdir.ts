export const MAX_PATH_LENGTH = 4095;

/** A hop nearer the provider goes in front. The empty string is no subdirectory. */
export function prependSubdir(hop: string | undefined, rest: string): string {
  if (hop === undefined || hop === ".") return rest;
  return rest === "" ? hop : `${hop}/${rest}`;
}
