import type { Host } from '../../../core/model/host-schema.ts';
import { NO_SUCH_SITE } from '../../../core/nodes/listeners.ts';
import { escapeMarkup } from '../../../core/text/format.ts';
import { HTML, type Json, literal, staticResponse } from './json.ts';

const REFRESH_SECONDS = 30;
const RETRY_SECONDS = 300;

/** Stands for the site's name in a page. Escaped text cannot hold it. */
const SITE = '<site>';

/**
 * The page names the site that the visitor asked for, so one page serves every host, alias and wildcard. Caddy does not
 * escape a placeholder, and a wildcard matches markup too, so only a plain name is let through.
 */
const SITE_NAME = {
  handler: 'map',
  source: '{http.request.host}',
  destinations: ['{gatehouse.site}'],
  mappings: [{ input_regexp: '^([\\w.-]{1,253})$', outputs: ['$1'] }],
  defaults: ['This site'],
};

const UTC_TIME = { dateStyle: 'medium', timeStyle: 'short', timeZone: 'UTC' } as const;

/** Shows the return time in the visitor's own zone. Where scripts do not run, it stays in UTC. */
const LOCAL_TIME = `<script>
const time = document.querySelector('time');
time.textContent = new Date(time.dateTime).toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' });
</script>`;

export function maintenancePage({ message, until }: NonNullable<Host['maintenance']>): Json {
  const end = until ? new Date(until) : undefined;
  const content = [
    `<p>${escapeMarkup(message || 'We are working on this site, and it will be back soon.')}</p>`,
    end &&
      `<p>Expected back by <time datetime="${until}">${end.toLocaleString('en-GB', UTC_TIME)} UTC</time></p>${LOCAL_TIME}`,
  ];
  const retryAfter = end?.toUTCString() ?? String(RETRY_SECONDS);
  return respond(503, page('Down for maintenance', content.join('')), { 'Retry-After': [retryAfter] });
}

/** It names no address and no cause: those are for the operator. The status may be a placeholder. */
export function outagePage(status: number | string): Json {
  return respond(status, page('Temporarily unavailable', '<p>This site is not answering right now.</p>'));
}

function respond(status: number | string, html: string, headers: Record<string, string[]> = {}): Json {
  const body = literal(html).replaceAll(SITE, '{gatehouse.site}');
  const response = { handler: 'static_response', status_code: status, body, headers: { ...HTML, ...headers } };
  return { handler: 'subroute', routes: [{ handle: [SITE_NAME, response] }] };
}

function page(title: string, content: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="refresh" content="${REFRESH_SECONDS}">
<title>${SITE}: ${title}</title>
<style>
:root { color-scheme: light dark }
body { margin: 0; min-height: 90vh; display: grid; place-items: center; font: 1.125rem/1.6 system-ui, sans-serif }
main { max-width: 32rem; padding: 1.5rem; text-align: center; overflow-wrap: anywhere }
h1 { margin: 0.5rem 0; font-size: 1.6rem; line-height: 1.25 }
header, small { opacity: 0.75 }
time { display: block; font-weight: bold }
</style>
<main>
<header>${SITE}</header>
<h1>${title}</h1>
${content}
<small>This page tries again by itself.</small>
</main>
`;
}

export const NOT_FOUND = [staticResponse(404, NO_SUCH_SITE)];
