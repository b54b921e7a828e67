import fc from 'fast-check';

// Caddyfiles that mix matchers, handlers, order and proxies' settings. Words in capitals stand for addresses and paths.

export const NAMES = ['a.test', 'x.w.test', 'y.w.test', 'other.w.test'];
export const CLIENTS = ['127.0.0.1', '127.0.0.2', '127.0.1.5'];
export const PATHS = '/ /api /api/ /api/v1 /apiary /api/admin /admin /admin/x /administrator /a.php'.split(' ');
export const FORGED = ['x-role', 'x-real-ip', 'remote-user', 'x-team-id'];
/** The old proxy has these, and the importer does not. */
export const ENVIRONMENT = {
  ROLE: 'guest',
  LAN: '127.0.0.2',
  HIDDEN: '/admin*',
  NAME: 'y.w.test',
  GUARD: 'respond 403',
};
export const IMPORTED_FILE = '@imported not remote_ip 127.0.0.2\nabort @imported\n';

const one = fc.constantFrom;
const mostly = (usual, rare, weight = 4) => fc.oneof({ arbitrary: usual, weight }, rare);
/** No line comes twice, since Caddy refuses a matcher that repeats a host. */
const lines = (line, maxLength, minLength = 0) =>
  fc.array(line, { minLength, maxLength }).map((all) => [...new Set(all)].join('\n'));
/** A template whose holes are arbitraries. */
const text = (parts, ...holes) => fc.tuple(...holes).map((values) => String.raw({ raw: parts }, ...values));

const range = one('127.0.0.1', '127.0.0.2', '127.0.0.0/24', '127.0.1.0/24', '127.0.0.1 127.0.1.5', 'private_ranges');
const paths = one(
  '/api/*',
  '/api/*',
  '/api*',
  '/api',
  '/api/admin*',
  '/admin*',
  '/admin/*',
  '/admin',
  '/',
  '/api/* /api',
  '/admin /admin/*',
);
const path = paths.map((all) => all.split(' ')[0]);
const condition = (clientIp) =>
  text`${one('', 'not ')}${fc.oneof(
    { arbitrary: text`${one('remote_ip', clientIp)} ${range}`, weight: 4 },
    { arbitrary: text`path ${paths}`, weight: 3 },
    { arbitrary: one('method OPTIONS', 'method POST', 'method GET OPTIONS'), weight: 1 },
    one(
      'header X-Role forged',
      'path *.php',
      'path {$HIDDEN}',
      'remote_ip {$LAN}',
      'remote_ip {$LAN:127.0.0.0/24}',
      'host x.*.test',
    ),
  )}`;
const matcher = mostly(one('@m', '@n'), path, 1);
const sometimes = mostly(one(''), matcher);

const headerRule = mostly(
  one('X-Role guest', '-X-Role', 'X-Real-IP {remote_host}', '-Remote-User'),
  one(
    'X-Role {env.ROLE}',
    'X-Role {$ROLE}',
    'X-Role {$ROLE:admin}',
    '-X-Team-*',
    'X-Role forged guest',
    'X-Role {query.role}',
    'X-Role ""',
    'X-Role {host}',
    'X-Role {header.X-Team-Id}',
    '-X-Team-Id',
    'Remote-User {header.Remote-User}',
    'X-Real-IP {header.X-Real-IP}',
  ),
);
const proxyOption = mostly(
  text`header_up ${headerRule}`,
  one(
    ...['flush_interval -1', 'lb_policy first', 'trusted_proxies 127.0.0.1', 'rewrite /api/v1', 'method GET'],
    ...['rewrite /base{uri}', 'transport http {\nresponse_header_timeout 30s\n}'],
  ),
);
const proxy = (matched) => text`reverse_proxy ${matched} ${one('APP', 'APP', 'API')} {\n${lines(proxyOption, 2)}\n}`;
const refusal = (matched) =>
  fc.oneof(text`abort ${matched}`, text`respond ${matched} 403`, text`error ${matched} 404`, text`redir ${matched} /`);

const loginOption = one(
  ...['', 'copy_headers Remote-User', 'copy_headers X-Team-Id', 'header_up -X-Role'],
  '@denied status 401\nhandle_response @denied {\nredir * /oauth2/sign_in?rd={scheme}://{host}{uri}\n}',
  '@denied status 401\nhandle_response @denied {\nrequest_header X-Role guest\n}',
);
const login = (matched) =>
  fc.oneof(
    text`basicauth ${matched} {\nann HASH\n}`,
    text`forward_auth ${matched} SSO {\nuri /check\n${loginOption}\n}`,
  );

const middleware = fc.oneof(
  { arbitrary: refusal(one('@m', '@m', '@n')), weight: 3 },
  { arbitrary: login(sometimes), weight: 2 },
  { arbitrary: login(one('@m', '@n', '@closed', '@closed')), weight: 2 },
  refusal(one('@private')),
  fc.oneof(text`respond ${matcher} fixed`, text`redir ${path} /elsewhere`),
  text`request_header ${sometimes} ${headerRule}`,
  one('encode gzip', 'header X-Frame-Options DENY', 'rewrite * /base{uri}'),
  fc.oneof(
    refusal(path),
    text`rewrite ${matcher} /api/v1`,
    text`file_server ${matcher}`,
    one('uri strip_prefix /api', 'import FILE', 'vars client_ip 127.0.1.5', '{$GUARD:}'),
  ),
);

/** What a site does: middleware, a few paths of their own, and mostly a proxy for the rest. */
function body(depth) {
  const nested = depth > 0 && body(depth - 1);
  const scope = nested
    ? [text`${one('handle', 'route')} ${matcher} {\n${nested}\n}`, text`handle_path /api/* {\n${nested}\n}`]
    : [];
  const last = mostly(proxy(one('')), fc.oneof(refusal(one('*')), one('')), 6);
  const inner = fc.oneof({ arbitrary: middleware, weight: 4 }, proxy(matcher), ...scope);
  return fc
    .tuple(lines(inner, 2), last, one('plain', 'plain', 'handle', 'route', 'reversed'))
    .map(([first, rest, shape]) => {
      if (shape === 'handle') return `${first}\nhandle {\n${rest}\n}`;
      if (shape === 'route') return `route {\n${first}\n${rest}\n}`;
      return shape === 'reversed' ? `${rest}\n${first}` : `${first}\n${rest}`;
    });
}

/** Only rules that a host can have, in any mix, so that many such sites arrive enabled and show what came over. */
const prefix = one('/api/*', '/api/*', '/admin/*', '/api/admin/*', '/api', '/admin');
const pathRule = fc.oneof(
  refusal(one('@private')),
  text`respond ${prefix} ${one('fixed', '404')}`,
  text`redir ${prefix} /elsewhere`,
  text`reverse_proxy ${prefix} ${one('APP', 'API')}`,
);
const importable = text`${mostly(login(one('@closed')), one(''), 2)}\n${lines(pathRule, 2)}\nreverse_proxy APP`;

/** `modern` adds what Caddy 2.6 cannot read. */
export function caddyfiles(modern) {
  const conditions = lines(condition(modern ? 'client_ip' : 'remote_ip'), 2, 1);
  const usual = text`not ${one('remote_ip', modern ? 'client_ip' : 'remote_ip')} ${range}`;
  const spared = fc.oneof(text`not path ${paths}`, text`not remote_ip ${range}`, one('not method OPTIONS'));
  const ofPaths = text`@closed {\n${lines(spared, 2, 1)}\n}\n@private {\npath ${paths}\n${usual}\n}`;
  const matchers = text`@m {\n${mostly(usual, conditions, 2)}\n}\n@n {\n${conditions}\n}\n${ofPaths}`;
  const extra = mostly(
    one(''),
    one(
      'bind 127.0.0.2',
      'log',
      'handle_errors {\nrespond 500\n}',
      ...(modern ? ['invoke guard', 'invoke guard'] : []),
    ),
    8,
  );
  const site = (address) => text`${address} {\n${matchers}\n${extra}\n${mostly(body(1), importable, 1)}\n}`;
  const option = one(
    ...['abort before handle', 'respond first', 'reverse_proxy first', 'basicauth last', 'handle before redir'].map(
      (order) => `order ${order}`,
    ),
    'servers {\ntimeouts {\nidle 1m\n}\n}',
    ...(modern ? ['servers {\ntrusted_proxies static 127.0.0.1\n}'] : []),
  );
  const ofX = text`@x host x.w.test\nhandle @x {\n${mostly(body(0), importable, 1)}\n}`;
  const wildcard = (address) => text`${one(address)} {\n${matchers}\n${ofX}\n${body(0)}\n}`;
  const guard = text`&(guard) {\n${one('', 'reverse_proxy API')}\n${one('basicauth {\nann HASH\n}', 'request_header -X-Role')}\n}`;
  return text`{
http_port PORT
default_bind 127.0.0.1
${mostly(one(''), option, 2)}
}
${modern ? guard : one('')}
${site(mostly(one('http://a.test'), one('http://a.test:ELSEWHERE'), 12))}
${mostly(one(''), site(one('http://a.test/admin*')), 12)}
${mostly(wildcard('http://*.w.test'), fc.oneof(wildcard(':PORT'), text`${wildcard('http://*.w.test')}\n${site(one('http://'))}`))}
${mostly(one(''), site(mostly(one('http://y.w.test'), one('http://{$NAME}'))), 1)}
`;
}

/** One request for each name, client and path, with the rest at random. */
export const requests = fc.tuple(
  ...NAMES.flatMap((name) =>
    CLIENTS.flatMap((from) =>
      PATHS.map((path) =>
        fc.record({
          url: fc.constant(`http://${name}${path}`),
          from: fc.constant(from),
          method: one('GET', 'GET', 'POST', 'OPTIONS'),
          auth: one(undefined, 'ann:open sesame', 'ann:open sesame', 'bob:open sesame'),
          headers: fc.record({
            ...Object.fromEntries(FORGED.map((header) => [header, fc.constant('forged')])),
            'x-forwarded-for': one('203.0.113.9', ...CLIENTS),
            cookie: one('session=good', 'session=bad'),
          }),
        }),
      ),
    ),
  ),
);
