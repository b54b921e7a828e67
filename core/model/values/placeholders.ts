import { headerName, isCredentialHeader } from './headers.ts';

/** The placeholders that a header's value may use, by their short names, each with Caddy's long one. */
const LONG_NAMES = {
  client_ip: 'http.vars.client_ip',
  remote_host: 'http.request.remote.host',
  remote_port: 'http.request.remote.port',
  remote: 'http.request.remote',
  host: 'http.request.host',
  hostport: 'http.request.hostport',
  port: 'http.request.port',
  scheme: 'http.request.scheme',
  method: 'http.request.method',
  uri: 'http.request.uri',
  uuid: 'http.request.uuid',
  upstream_hostport: 'http.reverse_proxy.upstream.hostport',
};

const KNOWN = new Map<string, string>(
  Object.entries(LONG_NAMES).flatMap(([short, long]) =>
    [short, long].map((name) => [`{${name}}`, `{${long}}`] as const),
  ),
);

/** A piece of a header's value. A placeholder is in Caddy's long form, with its braces. */
export type ValuePart = { text: string } | { placeholder: string };

/** Whatever is not on the list is text, `{env.SECRET}` and `{file./etc/passwd}` above all. */
export function splitPlaceholders(value: string): ValuePart[] {
  const parts: ValuePart[] = [];
  let end = 0;
  for (const { 0: written, index } of value.matchAll(/(?<!\\)\{[\w.-]+\}/g)) {
    const placeholder = KNOWN.get(written) ?? requestHeader(written);
    if (!placeholder) continue;
    parts.push({ text: value.slice(end, index) }, { placeholder });
    end = index + written.length;
  }
  return [...parts, { text: value.slice(end) }].filter((part) => !('text' in part) || part.text);
}

/** A visitor's credential must not be copied to where scripts or logs can read it. */
function requestHeader(written: string): string | undefined {
  const name = headerName.safeParse(/^\{(?:http\.request\.)?header\.(.+)\}$/.exec(written)?.[1]).data;
  return name && !isCredentialHeader(name) ? `{http.request.header.${name}}` : undefined;
}
