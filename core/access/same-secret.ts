import { createHash, timingSafeEqual } from 'node:crypto';

/** Compares in constant time. Hashing first hides the length too. */
export function sameSecret(offered: string, expected: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(offered), digest(expected));
}
