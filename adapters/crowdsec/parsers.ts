const field = (path: string): string => `JsonExtract(evt.Line.Raw, '${path}')`;
const stage = { filter: "evt.Line.Labels.type == 'caddy'", onsuccess: 'next_stage' };

const failedLogin = [
  `${field('status')} == '401'`,
  `${field('request.headers.Authorization')} != ''`,
  `${field('resp_headers.Www-Authenticate[0]')} startsWith 'Basic'`,
].join(' && ');

/**
 * Read Caddy's access log, by their place among the rules. The hub's parser, as Debian has it, blames a trusted
 * proxy for what its clients do, and drops every request that has no User-Agent.
 */
export const PARSERS = {
  'parsers/s00-raw/00-gatehouse.yaml': {
    ...stage,
    name: 'gatehouse/raw',
    statics: [{ parsed: 'program', value: 'caddy' }],
  },
  'parsers/s01-parse/00-gatehouse.yaml': {
    ...stage,
    name: 'gatehouse/caddy',
    statics: [
      { meta: 'service', value: 'http' },
      { meta: 'log_type', value: 'http_access-log' },
      { meta: 'source_ip', expression: field('request.remote_ip') },
      // An empty value sets nothing, so the peer stands for a Caddy that logs no client.
      { meta: 'source_ip', expression: field('request.client_ip') },
      { meta: 'http_status', expression: field('status') },
      { meta: 'sub_type', expression: `${failedLogin} ? 'auth_fail' : ''` },
      // Some scenarios read the one, and some the other.
      ...[
        { meta: 'http_path', parsed: 'request', path: 'request.uri' },
        { meta: 'http_verb', parsed: 'verb', path: 'request.method' },
        { meta: 'target_fqdn', parsed: 'target_fqdn', path: 'request.host' },
        { meta: 'http_user_agent', parsed: 'http_user_agent', path: 'request.headers.User-Agent[0]' },
      ].flatMap(({ meta, parsed, path }) => [
        { meta, expression: field(path) },
        { parsed, expression: field(path) },
      ]),
    ],
  },
};
