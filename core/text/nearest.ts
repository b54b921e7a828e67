import { distance } from 'fastest-levenshtein';
import { Refusal } from '../errors.ts';
import { sentences } from './format.ts';

/** The known name that a typo most likely meant, if any is close. Case does not count. */
export function nearest(typed: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.min(4, Math.max(2, Math.floor(typed.length / 3))) + 1;
  const lowered = typed.toLowerCase();
  for (const name of known) {
    const candidate = name.toLowerCase();
    const apart =
      candidate !== lowered && typed.length >= 3 && candidate.startsWith(lowered) ? 1 : distance(lowered, candidate);
    if (apart < bestDistance) [best, bestDistance] = [name, apart];
  }
  return best;
}

export function didYouMean(typed: string, known: Iterable<string>): string | undefined {
  const name = nearest(typed, known);
  return name && `Did you mean ${name}?`;
}

/** The names that `didYouMean` put into a message. Only the message gets through a schema, so they are read from it. */
export function suggestedIn(message: string): string[] {
  return [...message.matchAll(/Did you mean (\S+)\?/g)].flatMap(([, name]) => name ?? []);
}

export function notFound(noun: string, name: string, known: Iterable<string>, advice?: string): never {
  throw new Refusal('not-found', `${sentences(`There is no ${noun} ${name}.`, didYouMean(name, known), advice)}`);
}
