import { expect, test } from 'vitest';
import { readNginxProxyManager, sitesInDatabase } from '../../../adapters/nginx-proxy-manager/hosts.ts';
import { MAY_BE_BEHIND_PROXY } from '../../../core/import/access-lists.ts';
import { npmDatabase, proxyHost } from '../../support/npm.ts';
import { countThreads } from '../../support/turns.ts';

const read = (tables) => sitesInDatabase(npmDatabase(tables));
const losesProtection = (site) => site.warnings.some((warning) => warning.protects && warning !== MAY_BE_BEHIND_PROXY);

function behind(rules, list = {}, users = []) {
  const access_list_client = rules.map((rule) => {
    const [directive, address] = rule.split(' ');
    return { access_list_id: 1, directive, address };
  });
  return read({
    proxy_host: [proxyHost('a.lan', 80, { access_list_id: 1 })],
    access_list: [list],
    access_list_client,
    access_list_auth: users.map((username) => ({ access_list_id: 1, username, password: 'secret' })),
  }).sites[0];
}

test.each([
  [['allow 10.0.0.0/8'], ['10.0.0.0/8'], []],
  [['deny 10.0.0.5', 'allow 10.0.0.0/8'], ['10.0.0.0/8'], ['10.0.0.5']],
  [['allow 10.0.0.0/8', 'deny 10.0.0.5'], ['10.0.0.0/8', '10.0.0.5'], []],
  [['allow 10.1.2.3/8', 'deny all'], ['10.0.0.0/8'], []],
  [['deny 10.0.0.5', 'allow all'], ['0.0.0.0/0', '::/0'], ['10.0.0.5']],
  [['deny 10.0.0.5'], [], ['0.0.0.0/0', '::/0']],
])('the rules %j admit the same visitors as in nginx', (rules, allow, deny) => {
  const site = behind(rules);
  expect(site.settings).toMatchObject({ allow, deny });
  expect(losesProtection(site)).toBe(false);
});

test('a host is disabled when its protection cannot be had here', () => {
  const alone = (more) => read({ proxy_host: [proxyHost('a.lan', 80, more)] }).sites[0];
  const sites = [
    behind(['allow 10.0.0.5', 'deny 10.0.0.0/24', 'allow 10.0.0.0/8']),
    behind(['allow 10.0.0.0/8'], { satisfy_any: 1 }, ['ann']),
    behind(['allow office']),
    alone({ access_list_id: 7 }),
    alone({ advanced_config: 'auth_request /sso;' }),
    alone({ locations: [{ forward_host: 'app', forward_port: 81, path: '/admin', advanced_config: 'deny all;' }] }),
    alone({ locations: 'not JSON' }),
    behind([], { satisfy_any: 0 }, ['ann']),
    behind(['allow 10.0.0.0/8'], { client_ca: 1 }),
    alone({ auth_request: 'authelia' }),
    alone({ locations: [{ path: '/admin', forward_host: 'app', forward_port: 81, access_list_id: 1 }] }),
    alone({ locations: [{ path: '~ ^/admin', forward_host: 'login', forward_port: 81 }] }),
  ];
  expect(sites.map(losesProtection)).not.toContain(false);
  expect(losesProtection(alone({ advanced_config: '# nothing yet\n', http2_support: 1, auth_request: '' }))).toBe(
    false,
  );
  expect(losesProtection(behind([], { satisfy_any: 1 }, ['ann']))).toBe(false);
});

test.each([
  ['allow 192.168.1.0/24', true],
  ['allow 8.8.8.8, allow 10.0.0.5', true],
  ['allow 127.0.0.1', true],
  ['allow fd00::/64', true],
  ['allow 172.40.0.1', true],
  ['allow 104.16.0.1', true],
  ['allow 2606:4700::/64', true],
  ['allow 130.176.0.0/18', true],
  ['allow 2600:9000::/28', true],
  ['allow 0.0.0.0/0', true],
  ['deny 8.8.8.8, allow all', true],
  ['allow 8.8.8.8, allow 9.9.9.0/24, allow 2a01:4f8:1::/48', false],
  ['deny 9.9.9.9, allow 9.9.9.0/24', false],
  ['deny 10.0.0.0/8, allow 10.0.0.5, allow 8.8.8.8', false],
  ['allow 10.0.0.0/8, allow all', false],
  ['deny 8.8.8.8', false],
])('whether "%s" could admit more behind a proxy that sends X-Real-IP: %s', (rules, could) => {
  expect(behind(rules.split(', ')).warnings).toEqual(could ? [MAY_BE_BEHIND_PROXY] : []);
});

test('old columns, certificates and deleted rows are read, and streams are reported', () => {
  const { sites, warnings } = read({
    proxy_host: [
      { domain_names: ['old.lan'], forward_ip: 'fd00::1', forward_port: 80 },
      proxyHost('gone.lan', 80, { is_deleted: 1 }),
      proxyHost('own.lan', 443, { forward_scheme: 'https', certificate_id: 1, hsts_enabled: 1 }),
      proxyHost('dns.lan', 80, { certificate_id: 2, enabled: 0 }),
    ],
    certificate: [{ provider: 'other' }, { meta: { dns_challenge: true, dns_provider: 'cloudflare' } }],
    stream: [{ incoming_port: 2222 }],
  });
  expect(sites).toMatchObject([
    { settings: { tls: 'off', enabled: true }, upstream: { targets: [{ address: '[fd00::1]:80' }] } },
    { settings: { tls: 'manual', hsts: true }, upstream: { verify_tls: false } },
    { settings: { tls: 'dns', provider: 'cloudflare', enabled: false } },
  ]);
  expect(warnings[0].why).toContain('2222');
});

test('limits and timeouts in advanced config come over, or are named', () => {
  const withConfig = (advanced_config, more = {}) =>
    read({ proxy_host: [proxyHost('a.lan', 80, { advanced_config, ...more })] }).sites[0];
  const location = (path, advanced_config) => ({ path, forward_host: 'app', forward_port: 81, advanced_config });
  expect(withConfig('client_max_body_size 0; # big\r\nproxy_buffering  off;')).toMatchObject({
    settings: { max_body: '' },
    warnings: [],
  });
  const locations = [location('/a', ''), location('/b', 'proxy_read_timeout 1d;')];
  expect(
    withConfig('client_max_body_size 50m;\nproxy_read_timeout 600;\nsend_timeout 10m;', { locations }),
  ).toMatchObject({
    settings: { max_body: '50MB' },
    upstream: { response_timeout: '10m' },
    routes: [{ upstream: { response_timeout: '10m' } }, { upstream: { response_timeout: '1d' } }],
    warnings: [{ why: expect.stringContaining('send_timeout'), protects: false }],
  });
  const closed = [
    withConfig('client_max_body_size 0; deny all;'),
    withConfig('location /a { proxy_read_timeout 5s; }'),
    withConfig('proxy_read_timeout 5s\ninclude login;'),
    withConfig('client_max_body_size $size;'),
    withConfig('', { locations: [location('/a', 'client_max_body_size 1k;')] }),
  ];
  expect(closed.map(losesProtection)).not.toContain(false);
});

test('a trusted X-Forwarded-Proto and the default site are named, and X-Real-IP is left to Gatehouse', () => {
  const withDefault = (value) =>
    read({
      proxy_host: [proxyHost('a.lan', 80, { trust_forwarded_proto: 1 })],
      setting: [{ id: 'default-site', value }],
    });
  const {
    sites: [site],
    warnings,
  } = withDefault('redirect');
  expect(site.warnings).toEqual([{ why: expect.stringContaining('Trusted proxies'), protects: false }]);
  expect(site.settings.request_headers).toEqual(['X-Forwarded-Scheme: http']);
  expect(JSON.stringify(warnings)).toContain('The default site, a redirect');
  expect(JSON.stringify(withDefault('congratulations').warnings)).not.toContain('default site');
});

test('another database, or half of one, is refused', () => {
  expect(() => read({ notes: [{}] })).toThrow(/not Nginx Proxy Manager's/);
  expect(() => sitesInDatabase(npmDatabase({ proxy_host: [{}] }).subarray(0, 200))).toThrow(/damaged/);
});

test('a large database is read on a thread, and its hosts still share a user, who is then hashed once', async () => {
  const bytes = npmDatabase({
    proxy_host: Array.from({ length: 300 }, (_, n) => proxyHost(`a${n}.lan`, 80, { access_list_id: 1 })),
    access_list: [{}],
    access_list_auth: [{ access_list_id: 1, username: 'ann', password: 'open sesame' }],
    audit_log: [{ meta: 'x'.repeat(300_000) }],
  });
  const { result, threads } = await countThreads(() => readNginxProxyManager(bytes));
  expect([result, threads]).toEqual([sitesInDatabase(bytes), 1]);
  expect(new Set(result.sites.flatMap(({ users }) => users)).size).toBe(1);
});
