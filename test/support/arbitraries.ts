import fc from 'fast-check';
import { caddyRunsCheck } from '../../core/health/check.ts';
import { GROUP_LIMITS, groupSchema, METHODS, POLICIES } from '../../core/model/group.ts';
import { hostSchema, TLS_MODES } from '../../core/model/host-schema.ts';
import { problemsOf } from '../../core/model/kinds.ts';
import { WAF_MODES } from '../../core/model/protection.ts';
import { setSetting } from '../../core/model/setting.ts';
import { EMPTY_STATE, put } from '../../core/model/state.ts';
import { SWITCHES, setSwitch } from '../../core/model/switch.ts';
import { wildcardOver } from '../../core/model/values/domain.ts';
import { REDIRECT_CODES } from '../../core/model/values/redirect.ts';
import { wildcardSchema } from '../../core/model/wildcard.ts';
import { windowKey, windowKind } from '../../core/model/window.ts';
import { makeCertificate } from './certificates.ts';
import { textOf } from './properties.ts';

const LOOKS_LIKE_SYNTAX = [
  ...'{}\\"\'`$%*([?+|<&;# ',
  '{env.HOME}',
  '{$HOME}',
  '\\{',
  '\\E',
  '%2F',
  '%zz',
  '../',
  '@id',
];

/** Text that is empty, looks false, or looks like a placeholder, a pattern, markup or JSON. */
export const awkwardText = fc.oneof(
  fc.constantFrom('', '0', 'false', 'null', '"@id": "x",'),
  textOf([...LOOKS_LIKE_SYNTAX, 'ok', 'é', '😀', '\u2028', '\ud800'], 5),
);

const label = fc.constantFrom('a', 'app', '0', 'null', 'bücher', 'x'.repeat(63));
const domain = fc
  .tuple(
    fc.constantFrom('', '', '*.'),
    fc.array(label, { maxLength: 2 }),
    fc.constantFrom('localhost', 'test', 'example.com'),
  )
  .map(([wildcard, labels, suffix]) => wildcard + [...labels, suffix].join('.'));

/** It contacts its API only once a CA has answered. */
const PROVIDER = 'cloudflare';

// A line for each field, as it is typed. A value that the field's own schema refuses is never used.

const targetFields = {
  weight: fc.constantFrom(1, 1, 2, GROUP_LIMITS.weight),
  enabled: fc.constantFrom(true, true, true, false),
};

const groupFields = {
  name: fc.oneof(fc.constantFrom('web', '0', '_', '__proto__', 'constructor'), domain),
  policy: fc.constantFrom('round_robin', ...POLICIES),
  verify_tls: fc.boolean(),
  preserve_host: fc.boolean(),
  sni: fc.constantFrom('', '', 'nas.example.com'),
  dial_timeout: fc.constantFrom('', '100ms', '5m'),
  response_timeout: fc.constantFrom('', '100ms', '1d'),
  path: fc.oneof(fc.constantFrom('/', '/healthz?full=1'), awkwardText),
  method: fc.constantFrom('GET', 'GET', 'GET', ...METHODS),
  expect: fc.constantFrom('200', '2xx', '401', '5xx', '302', 'any', '200-299,401'),
  body: awkwardText,
  interval: fc.constantFrom('1s', '1500ms', '1h'),
  timeout: fc.constantFrom('100ms', '1m'),
  grace: fc.constantFrom('0', '1d'),
  probe: fc.boolean(),
};

const shortArray = (item) => fc.array(item, { maxLength: 2 });
const usually = (usual, values, odds = 3) =>
  fc.oneof({ weight: odds, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: values });
const plainRecord = (fields) => fc.record(fields, { noNullPrototype: true });

const path = fc.constantFrom('/api', '/API/v2', '/bücher', "/$&'(+)", '/0');
const range = fc.constantFrom('lan', '10.0.0.0/8', '203.0.113.7', '2001:db8::/32', '0.0.0.0/0', '::1');
const headerName = fc.constantFrom('X-A', 'Host', 'Server', 'x_b', 'Strict-Transport-Security');
const headerRules = shortArray(
  fc.oneof(
    headerName.map((name) => `-${name}`),
    fc.tuple(headerName, awkwardText).map((pair) => pair.join(': ')),
  ),
);
const redirect = plainRecord({
  url: fc
    .tuple(fc.constantFrom('example.org', 'http://[::1]:8080', 'bücher.example'), awkwardText)
    .map((parts) => parts.join('/')),
  code: fc.constantFrom(...REDIRECT_CODES),
  keep_path: fc.boolean(),
});

/** Groups are filled in once they are known. Caddy asks the CA as soon as it loads a host, so that is a test's own server. */
const hostFields = (server) => ({
  domain,
  aliases: usually([], shortArray(domain)),
  group: fc.constant(''),
  redirect: usually(null, redirect),
  routes: shortArray(plainRecord({ path, group: fc.constant('any'), strip: fc.boolean() })),
  path_responses: usually(
    [],
    shortArray(plainRecord({ path, status: fc.constantFrom(200, 403, 599), body: awkwardText })),
  ),
  path_redirects: usually(
    [],
    shortArray(
      plainRecord({
        path: usually('/', path, 1),
        url: fc.tuple(fc.constantFrom('/to/', 'example.org/'), awkwardText).map((parts) => parts.join('')),
        code: fc.constantFrom(...REDIRECT_CODES),
      }),
    ),
  ),
  nodes: usually([], fc.constant(['local'])),
  enabled: fc.constantFrom(true, true, false),
  maintenance: usually(
    null,
    plainRecord({ message: awkwardText, until: fc.constantFrom(null, '2099-01-01T00:00:00.000Z') }),
  ),
  tls: fc.constantFrom(...TLS_MODES),
  provider: fc.constant(PROVIDER),
  email: fc.constantFrom('', 'ann@example.com'),
  ca: fc.constantFrom('', `https://${server}/directory`),
  hsts: usually(false, fc.boolean()),
  request_headers: headerRules,
  response_headers: headerRules,
  compress: fc.boolean(),
  max_body: fc.constantFrom('', '1', '1.5MB', '1024GB'),
  allow: shortArray(range),
  deny: shortArray(range),
  path_acls: usually([], shortArray(plainRecord({ path, allow: shortArray(range), deny: shortArray(range) }))),
  auth: fc.constantFrom('off', 'basic', 'forward'),
  auth_url: fc.constantFrom(`http://${server}/verify?rd=%7B`, `https://${server}/outpost.goauthentik.io/auth/caddy`),
  auth_headers: shortArray(headerName),
  auth_signin: fc.constantFrom('', '/oauth2/sign_in', 'https://sso.test/start?to={x}'),
  auth_except: shortArray(
    plainRecord({ path: usually('', path, 1), from: usually('', range, 1), method: fc.constantFrom('', 'OPTIONS') }),
  ),
  ratelimit: usually(null, plainRecord({ requests: fc.constantFrom(1, 100_000), window: fc.constantFrom('1s', '1d') })),
  // Caddy is slow to compile each set of rules.
  waf: usually('off', fc.constantFrom(...WAF_MODES), 30),
  paranoia: fc.integer({ min: 1, max: 4 }),
  waf_uploads: fc.boolean(),
  waf_exclusions: shortArray(plainRecord({ rule: fc.constantFrom(942100, 200002), path: usually('', path, 1) })),
});

const windowFields = {
  subject: fc.oneof(domain, fc.constantFrom('all', '10.0.0.5:80')),
  days: fc.constantFrom('daily', 'fri-mon', 'tue'),
  from: fc.constantFrom('0:00', '2pm'),
  to: fc.constantFrom('02:30', '24:00'),
};

const switches = shortArray(
  fc.tuple(fc.constantFrom(...SWITCHES), fc.boolean(), fc.constantFrom(undefined, Date.UTC(2099, 0))),
);

const SETTING_VALUES = {
  'backup.schedule': ['off', '0 4 * * 1'],
  'backup.keep': ['1', '1000'],
  'backup.send': ['on'],
  'restore.second_person': ['off'],
  trusted_proxies: ['lan', '10.0.0.0/8,::1'],
};
const settings = shortArray(
  fc.constantFrom(...Object.entries(SETTING_VALUES).flatMap(([name, values]) => values.map((value) => [name, value]))),
);

function recordOf(schema, fields) {
  const missing = Object.keys(schema.shape).filter((name) => !(name in fields) && name !== 'targets');
  if (missing.length > 0) throw new Error(`No values are given for ${missing}`);
  const accepted = ([name, values]) => [name, values.filter((value) => schema.shape[name].safeParse(value).success)];
  return fc.record(Object.fromEntries(Object.entries(fields).map(accepted)), { noNullPrototype: true });
}

const NEVER_DIALLED = ['my_app_1:8080', '[fd00::10]:1', '192.0.2.5:65535', 'bücher.test:80'];

function groups(dialable) {
  const targets = fc.array(fc.record(targetFields), { maxLength: dialable.length });
  return fc
    .tuple(
      recordOf(groupSchema, groupFields),
      targets,
      fc.constantFrom('', 'https://', 'h2c://'),
      fc.constantFrom('', '', '/a.b/%24'),
    )
    .map(([fields, drawn, scheme, basePath]) => {
      const at = (addresses) =>
        groupSchema.parse({
          ...fields,
          targets: drawn.slice(0, addresses.length).map((target, index) => ({
            ...target,
            address: scheme + addresses[index] + basePath,
            weight: fields.policy === 'round_robin' ? target.weight : 1,
          })),
        });
      return caddyRunsCheck(at(dialable)) ? at(dialable) : at(NEVER_DIALLED);
    });
}

/** Adds an entity unless that would break a rule. */
function add(state, kind, key, entity) {
  const next = put(state, kind, key, entity);
  return problemsOf(next).length === 0 ? next : state;
}

/** Its provider's credentials and its upload may be missing, as after an import. */
function withWildcard(state, domain, tls) {
  const { data } = wildcardSchema.safeParse({ domain, tls, provider: tls === 'dns' ? PROVIDER : '' });
  return data ? add(state, 'wildcard', domain, data) : state;
}

function hostOf(fields, groupAt) {
  return hostSchema.parse({
    ...fields,
    group: fields.redirect ? '' : groupAt(0),
    routes: fields.routes.map((route, index) => ({ ...route, group: groupAt(index + 1) })),
    provider: fields.tls === 'dns' ? fields.provider : '',
    auth_signin: fields.auth === 'forward' ? fields.auth_signin : '',
    auth_url: fields.auth === 'forward' ? fields.auth_url : '',
    auth_except: fields.auth === 'off' ? [] : fields.auth_except,
  });
}

/** One of each kind that holds a secret. */
function sealedSecrets(vault, server) {
  const { cert, key } = makeCertificate(['*.test', '*.localhost', 'example.com']);
  return {
    dns: { enabled: true, credentials: { api_token: vault.seal('t'.repeat(40)) }, resolvers: [server] },
    certificate: { chain: cert, key: vault.seal(key) },
    login: { users: [{ name: 'ann', hash: vault.seal(`$2b$04$${'a'.repeat(53)}`) }] },
  };
}

/**
 * States that validate. Caddy starts its own health checks as soon as it loads one, so the groups that it
 * checks get only `dialable`: the `host:port` of two or more servers that the test started.
 * Given a vault, from within a test, they have secrets too.
 */
export function states(dialable, vault = undefined) {
  const secrets = vault && sealedSecrets(vault, dialable[0]);
  return fc
    .record({
      groups: fc.array(groups(dialable), { maxLength: 4 }),
      hosts: fc.array(fc.tuple(recordOf(hostSchema, hostFields(dialable[0])), fc.nat()), { maxLength: 6 }),
      windows: shortArray(recordOf(windowKind.schema, windowFields)),
      switches,
      settings,
      dns: fc.boolean(),
      wildcard: fc.constantFrom('internal', 'manual', 'dns'),
    })
    .map((drawn) => {
      let state = secrets && drawn.dns ? put(EMPTY_STATE, 'dns', PROVIDER, secrets.dns) : EMPTY_STATE;
      for (const group of drawn.groups) state = add(state, 'group', group.name, group);
      const names = [...state.group.keys()];
      for (const [fields, pick] of drawn.hosts) {
        const host = hostOf(fields, (offset) => names[(pick + offset) % names.length] ?? 'missing');
        if (host.tls === 'wildcard') state = withWildcard(state, wildcardOver(host.domain), drawn.wildcard);
        state = add(state, 'host', host.domain, host);
      }
      for (const { domain, tls, auth } of secrets ? state.host.values() : []) {
        if (tls === 'manual') state = put(state, 'certificate', domain, secrets.certificate);
        if (auth === 'basic') state = put(state, 'login', domain, secrets.login);
      }
      for (const window of drawn.windows.map((fields) => windowKind.schema.parse(fields)))
        state = put(state, 'window', windowKey(window), window);
      for (const [name, on, until] of drawn.switches) state = setSwitch(name, on, until)(state);
      for (const [name, value] of drawn.settings) state = setSetting(name, value)(state);
      return state;
    });
}
