import { quoted } from '../../text/format.ts';
import { invalid, parsedBy } from '../../text/values.ts';

/** A path that stands for itself and all below it: `/api`, however it is typed, as in `api/` or `/api/*`. */
export const pathPrefix = parsedBy((text) => {
  const segments = text
    .replace(/\/?\*$/, '')
    .split('/')
    .filter(Boolean);
  // The rest mean something to Caddy's matchers, or to a URL.
  const plain = segments.every(
    (segment) => /^[\p{L}\p{N}._~@+,=:!$&'()-]+$/u.test(segment) && !/^\.\.?$/.test(segment),
  );
  if (text.length > 200 || !plain || text.includes('://')) {
    invalid(
      `${quoted(text)} is not a path prefix: give up to 200 characters without spaces, wildcards or a query, as in /api.`,
    );
  }
  return `/${segments.join('/')}`;
});

export const routePath = pathPrefix.refine(
  (path) => path !== '/',
  "/ is the host's own upstream. Edit the host to change that.",
);

/** Whether a path is this prefix or lies below it. Like Caddy, it ignores case. */
export function isWithin(path: string, prefix: string): boolean {
  return `${path}/`.toLowerCase().startsWith(prefix === '/' ? '/' : `${prefix}/`.toLowerCase());
}

export function isSamePath(first: string, second: string): boolean {
  return first.toLowerCase() === second.toLowerCase();
}

/** The order that lists are stored in, so that an export does not depend on which entry came first. */
export function inPathOrder<Item extends { path: string }>(items: readonly Item[]): Item[] {
  return items.toSorted((a, b) => (a.path < b.path ? -1 : 1));
}

/** The part of a host that a protection is for. */
export const partPath = pathPrefix.refine((path) => path !== '/', '/ is the whole host: leave the path out.');
