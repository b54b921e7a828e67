import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { renderTls } from '../../../adapters/caddy/render/tls.ts';
import { redactConfig } from '../../../adapters/caddy/running-config.ts';
import { DnsCredentials, switchProvider } from '../../../core/certificates/dns-credentials.ts';
import { withoutUnreadableSecrets } from '../../../core/model/sealed.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { addHost } from '../../../core/routing/hosts.ts';
import { Redactor } from '../../../core/secrets.ts';
import { Vault } from '../../../core/vault.ts';

const credentials = new DnsCredentials(new Vault(randomBytes(32)), new Redactor());
const KEYS = { access_key_id: 'first-id', secret_access_key: 'first-secret' };
const set = (given, state = EMPTY_STATE) => credentials.set('route53', { credentials: given })(state);
const withHost = (state, settings = { tls: 'dns' }) =>
  addHost('a.example.com', { address: '127.0.0.1:1' }, settings)(state);

test('fields are checked, and one that is left out or unchanged is kept', () => {
  expect(() => set({ access_key_id: 'first-id' })).toThrow('needs secret_access_key');
  expect(() => set({ ...KEYS, access_key_id: '__UNCHANGED__' })).toThrow('needs access_key_id');
  expect(() => set({ ...KEYS, api_token: 'other' })).toThrow('no field api_token');
  expect(() => set({ ...KEYS, region: '{env.HOME}' })).toThrow('braces');
  const state = set(
    { access_key_id: '__UNCHANGED__', secret_access_key: 'second' },
    set({ ...KEYS, region: 'eu-west-1' }),
  );
  expect(credentials.of(state, 'route53')).toEqual({ ...KEYS, secret_access_key: 'second', region: 'eu-west-1' });
  expect(credentials.of(set({ region: '' }, state), 'route53')).not.toHaveProperty('region');
});

test('a host takes the one enabled provider, which then cannot be disabled', () => {
  const disabled = switchProvider('route53', false)(set(KEYS));
  expect(credentials.of(disabled, 'route53')).toEqual(KEYS);
  expect(() => withHost(disabled)).toThrow('/dns set');
  const used = withHost(switchProvider('route53', true)(disabled));
  expect(() => switchProvider('route53', false)(used)).toThrow('used by a.example.com');
});

test('under another master key, the hosts of a lost provider go to the local CA', () => {
  const { state, lost } = withoutUnreadableSecrets(withHost(set(KEYS)), new Vault(randomBytes(32)));
  expect(state.host.get('a.example.com')).toMatchObject({ tls: 'internal', provider: '' });
  expect(lost).toEqual(['the route53 credentials (the local CA would sign for a.example.com)']);
});

test('a saved config holds no field of a provider, even of credentials never seen', () => {
  const provider = { name: 'route53', ...KEYS, region: '{env.REGION}' };
  expect(redactConfig({ apps: { tls: { provider } } })).not.toContain('first');
  expect(redactConfig({ apps: { tls: { provider } } })).toMatch(/route53[\s\S]*env\.REGION/);
});

test('Route 53 is given a region, which its module assumes only in a Caddyfile', () => {
  const context = { acme: {}, features: new Set(['dns route53']), secrets: { dns: credentials.of.bind(credentials) } };
  const providerOf = (state) =>
    renderTls(state, context).apps.tls.automation.policies[0].issuers[0].challenges.dns.provider;
  expect(providerOf(withHost(set(KEYS)))).toEqual({ name: 'route53', ...KEYS, region: 'us-east-1' });
  expect(providerOf(withHost(set({ ...KEYS, region: 'cn-north-1' }))).region).toBe('cn-north-1');
});

test("a private root is not used for Let's Encrypt", () => {
  const rendered = (ca) => {
    const state = withHost(EMPTY_STATE, { tls: 'auto', ca });
    return JSON.stringify(renderTls(state, { acme: { root: 'root.pem' }, features: new Set() }));
  };
  expect(rendered('https://ca.lan/dir')).toContain('root.pem');
  for (const ca of ['', 'https://acme-v02.api.letsencrypt.org/directory'])
    expect(rendered(ca)).not.toContain('root.pem');
});
