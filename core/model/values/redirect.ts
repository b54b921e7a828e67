import { z } from 'zod';
import { quoted } from '../../text/format.ts';
import { invalid, parsedBy } from '../../text/values.ts';

export const REDIRECT_CODES = [301, 302, 303, 307, 308] as const;

export const redirectUrl = parsedBy((text) => {
  const typed = text.includes('://') ? text : `https://${text}`;
  const url = text.length <= 2000 && !/\s/.test(text) && URL.canParse(typed) ? new URL(typed) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || /[{}]/.test(url.host)) {
    invalid(`${quoted(text)} is not a URL to redirect to, such as https://example.com or example.com/blog.`);
  }
  return url.href === `${url.origin}/` ? url.origin : url.href;
});

/** A path stays on the host that was asked. Browsers would take `//name` and `/\name` for another site. */
export const pathOrUrl = parsedBy((text) => {
  const refuse = (): never =>
    invalid(`${quoted(text)} is not a path or a URL to redirect to, such as /remote.php/dav or https://example.com.`);
  if (!text.startsWith('/')) return redirectUrl.safeParse(text).data ?? refuse();
  if (text.length > 2000 || /^\/\/|[\s\\\p{Cc}]/u.test(text)) refuse();
  const { href, origin } = new URL(text, 'http://relative');
  const path = href.slice(origin.length);
  return path.startsWith('//') ? refuse() : path;
});

export const redirectSchema = z.strictObject({
  url: redirectUrl,
  code: z.literal(REDIRECT_CODES).default(302),
  /** The visitor's path and query go on the end of the URL. */
  keep_path: z.boolean().default(true),
});
