import { statSync } from "node:fs";

const POLL_MS = 100;

/**
 * Resolves with the first of `files` that changes from now on. It polls, since the list grows as a realm loads its
 * parts, includes files that do not exist yet, and must survive editors that save by renaming.
 */
export function firstChange(files: () => Iterable<string>): { changed: Promise<string>; stop(): void } {
  const since = Date.now();
  const seen = new Map<string, number>();
  const hasChanged = (file: string): boolean => {
    const [before, now] = [seen.get(file), changeTimeOf(file)];
    seen.set(file, now);
    return before === undefined ? now > since + 1 : now !== before;
  };
  let timer: NodeJS.Timeout | undefined;
  const changed = new Promise<string>((resolve) => {
    timer = setInterval(() => {
      const file = [...files()].find(hasChanged);
      if (file !== undefined) resolve(file);
    }, POLL_MS);
  });
  return { changed, stop: () => clearInterval(timer) };
}

function changeTimeOf(file: string): number {
  try {
    return statSync(file).ctimeMs;
  } catch {
    return 0;
  }
}
