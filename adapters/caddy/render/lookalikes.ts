import type { DetectedFeatures } from '../features.ts';
import type { HeaderOperations } from './headers.ts';

/** Many frameworks read an underscore or a dot in a header's name as a dash, and so X_Forwarded_For as Caddy's word. */
const LOOKALIKES = ['Real', 'Forwarded'].flatMap((word) => [`X_${word}`, `X.${word}`, `X-${word}_`, `X-${word}.`]);

/**
 * The request headers to delete: those that the rules name, and a visitor's other spellings of X-Real-IP and the
 * X-Forwarded headers, unless this Caddy drops them itself. Deleting comes last, so it spares what a rule sets.
 */
export function deletedHeaders(rules: HeaderOperations | undefined, features: DetectedFeatures): string[] | undefined {
  if (features.has('drops_lookalikes')) return rules?.delete;
  const set = Object.keys(rules?.set ?? {}).map((name) => name.toLowerCase());
  const unused = LOOKALIKES.filter((start) => !set.some((name) => name.startsWith(start.toLowerCase())));
  return [...unused.map((start) => `${start}*`), ...(rules?.delete ?? [])];
}
