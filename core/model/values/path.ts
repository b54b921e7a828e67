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
