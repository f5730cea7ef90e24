import { distance } from "fastest-levenshtein";

/** Comparing two words takes time proportional to the product of their lengths. */
const MAX_WORD_LENGTH = 512;

/** The candidate that `word` is most likely a typo for, if any is close enough. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > MAX_WORD_LENGTH) return undefined;
  let best: string | undefined;
  const written = word.toLowerCase();
  // At least one letter must match, so that "a" is never suggested for "b".
  let bestDistance = Math.min(Math.max(1, Math.round(word.length / 3)), word.length - 1, 5) + 1;
  for (const candidate of candidates) {
    if (candidate === word || Math.abs(candidate.length - word.length) >= bestDistance) continue;
    const meant = candidate.toLowerCase();
    const apart = isSwap(written, meant) ? 1 : distance(written, meant);
    if (apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best;
}

/** Two swapped letters, as in `form` for `from`, count as one typo although they are two edits. */
function isSwap(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return at + 1 < a.length && a[at] === b[at + 1] && a[at + 1] === b[at] && a.slice(at + 2) === b.slice(at + 2);
}

export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const near = nearest(word, candidates);
  return near === undefined ? undefined : `did you mean "${near}"?`;
}
