import { distance } from "fastest-levenshtein";

/** The candidate that a mistyped word most likely means, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, "");
  const typed = plain(word);
  let best: { candidate: string; edits: number } | undefined;
  for (const candidate of candidates) {
    const other = plain(candidate);
    const edits = distance(typed, other);
    const shorter = Math.min(typed.length, other.length);
    const sharesStart = shorter >= 3 && (typed.startsWith(other) || other.startsWith(typed));
    const close = sharesStart || edits <= Math.max(shorter > 3 ? 2 : 1, Math.floor(shorter / 3));
    if (close && edits < (best?.edits ?? Infinity)) best = { candidate, edits };
  }
  return best?.candidate;
}
