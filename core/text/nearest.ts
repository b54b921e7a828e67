import { distance } from 'fastest-levenshtein';

/** The known name that a typo most likely meant, if any is close. */
export function nearest(typed: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.min(4, Math.max(2, Math.floor(typed.length / 3))) + 1;
  for (const name of known) {
    const apart = typed.length >= 3 && name.startsWith(typed) ? 1 : distance(typed, name);
    if (apart < bestDistance) [best, bestDistance] = [name, apart];
  }
  return best;
}

export function didYouMean(typed: string, known: Iterable<string>): string | undefined {
  const name = nearest(typed, known);
  return name && `Did you mean ${name}?`;
}
