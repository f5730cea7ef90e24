import { UserError } from "../../source/index.ts";
import { isLibraryPart } from "./names.ts";
import { parseInteger } from "./numbers.ts";

/** An API level. The named levels have fidlc's numbers, which lie above every numbered one. */
export type Version = number;

const NEXT: Version = 0xffd0_0000;
export const HEAD: Version = 0xffe0_0000;
const LAST_NUMBERED = 2n ** 31n - 1n;

export const UNVERSIONED = "unversioned";
export const VERSION_FORMS = "a version is a number from 1 to 2^31-1, NEXT or HEAD";

/** The versions to build, in ascending order, by platform. A platform that is left out is built at HEAD. */
export type Selection = ReadonlyMap<string, readonly Version[]>;

export function parseVersion(text: string): Version | undefined {
  if (text === "NEXT") return NEXT;
  if (text === "HEAD") return HEAD;
  const number = parseInteger(text);
  if (number === undefined) return undefined;
  const version = Number(number);
  return (number >= 1n && number <= LAST_NUMBERED) || version === NEXT || version === HEAD ? version : undefined;
}

export function versionName(version: Version): string {
  return version === NEXT ? "NEXT" : version === HEAD ? "HEAD" : String(version);
}

/** Reads options of the form `platform:version[,version...]`. Throws `UserError`. */
export function parseSelection(options: readonly string[]): Selection {
  const selection = new Map<string, Version[]>();
  for (const option of options) {
    const [platform = "", list, ...rest] = option.split(":");
    if (!isLibraryPart(platform) || platform === UNVERSIONED || list === undefined || rest.length > 0) {
      throw new UserError(`"${option}" is not of the form platform:version, such as fuchsia:27`);
    }
    if (selection.has(platform)) throw new UserError(`the platform ${platform} is selected twice`);
    const versions = list.split(",").map((text) => {
      const version = parseVersion(text);
      if (version === undefined) throw new UserError(`"${text}" is not a version: ${VERSION_FORMS}`);
      return version;
    });
    selection.set(platform, ascending(versions));
  }
  return selection;
}

/** Without repeats. */
export function ascending(versions: Iterable<Version>): Version[] {
  return [...new Set(versions)].sort((a, b) => a - b);
}
