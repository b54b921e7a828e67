import { expect, test } from 'vitest';
import { CaddyFeatures } from '../../../adapters/caddy/features.ts';
import { MINUTE } from '../../../core/clock.ts';
import { diff } from '../../../core/model/edits.ts';
import { setSetting } from '../../../core/model/setting.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { isSwitchedOn, setSwitch, switchEverythingOff } from '../../../core/model/switch.ts';
import { parseRange } from '../../../core/model/values/ranges.ts';
import { CaddyRefused } from '../../../core/nodes/caddy-api.ts';
import { addHost, setHost } from '../../../core/routing/hosts.ts';
import { EmergencyAccess } from '../../../core/security/emergency.ts';
import { refuseUnenforceable } from '../../../core/security/guard.ts';
import { protectionStatus } from '../../../core/security/status.ts';
import { expireSwitches } from '../../../core/security/switch-expiry.ts';
import { WafDigest } from '../../../core/security/waf.ts';
import { FakeClock } from '../../support/clock.ts';
import { changeWorld } from '../changes/world.ts';

const site = (settings) => addHost('app.test', { address: '127.0.0.1:9' }, { tls: 'off', ...settings })(EMPTY_STATE);

test('a range has one spelling, and what is not a range is refused', () => {
  const typed = ['10.1.2.3/8', '10.0.0.1/32', '::ffff:10.1.2.3/104', '[2001:DB8:0::1]/32'];
  expect(typed.map(parseRange)).toEqual(['10.0.0.0/8', '10.0.0.1', '10.0.0.0/8', '2001:db8::/32']);
  for (const text of ['', '10.0.0', '010.0.0.1', '10.0.0.0/33', '::/129', 'fe80::1%eth0', '{env.X}', '1.2.3.4/'])
    expect(() => parseRange(text), text).toThrow(/is not|out of range/);
});

function emergencyDoor(token, ranges) {
  const [clock, audit] = [new FakeClock(), []];
  const door = new EmergencyAccess(token, ranges, { add: (entry) => audit.push(entry) }, clock);
  return { clock, audit, admit: (peer, offered) => door.admit(peer, offered).result };
}

test('the emergency route has no default token, and both loopbacks are one address', () => {
  for (const offered of [undefined, '', 'undefined'])
    expect(emergencyDoor(undefined, ['lan']).admit('127.0.0.1', offered)).toBe('wrong-token');
  for (const range of ['127.0.0.1', '::1']) {
    const { admit } = emergencyDoor('token', [range]);
    for (const peer of ['127.0.0.1', '::1', '::ffff:127.0.0.1']) expect(admit(peer, 'token')).toBe('admitted');
    expect(admit('10.0.0.1', 'token')).toBe('outside');
  }
  expect(emergencyDoor('token', ['lan']).admit('fe80::1%eth0', 'token')).toBe('admitted');
});

test('five failures lock one machine out of the emergency route for five minutes', async () => {
  const { admit, clock } = emergencyDoor('token', ['lan']);
  for (const peer of ['127.0.0.1', '::1', '::ffff:127.0.0.1', '127.0.0.2', '::1'])
    expect(admit(peer, 'guess')).toBe('wrong-token');
  await clock.advance(5 * MINUTE - 1);
  expect([admit('127.0.0.1', 'token'), admit('10.0.0.1', 'token')]).toEqual(['locked', 'admitted']);
  await clock.advance(1);
  expect(admit('127.0.0.1', 'token')).toBe('admitted');
});

test('an outsider can neither fill the audit log nor lock the emergency route', () => {
  const { admit, audit } = emergencyDoor('token', ['127.0.0.1']);
  for (let n = 0; n < 100; n++) admit('127.0.0.2', 'token');
  expect([audit.length, admit('127.0.0.1', 'token')]).toEqual([5, 'admitted']);
});

test('a longer trial goes back to where the first began, and a reset ends every trial', async () => {
  const { changes, journal, clock, undo, ...world } = changeWorld();
  const apply = (plan) => world.apply(plan, 'admin');
  const posted = [];
  const isOnAfter = async (minutes) => {
    await clock.advance(minutes * MINUTE);
    await expireSwitches(changes, { post: (notice) => posted.push(notice) }, clock, journal);
    return isSwitchedOn(changes.state, 'waf');
  };
  for (const minutes of [15, 30]) await apply(setSwitch('waf', false, clock.now() + minutes * MINUTE));
  expect([await isOnAfter(29), await isOnAfter(1), await isOnAfter(60)]).toEqual([false, true, true]);
  await apply(setSwitch('acl', false));
  await apply(setSwitch('waf', false, clock.now() + MINUTE));
  await isOnAfter(1);
  await undo(undefined, 'admin');
  expect(['waf', 'acl'].map((name) => isSwitchedOn(changes.state, name))).toEqual([true, true]);

  await apply(setSwitch('waf', false, clock.now() + MINUTE));
  await apply(switchEverythingOff);
  expect([await isOnAfter(60), posted.length]).toEqual([false, 2]);
});

test('on a Caddy that has lost a module, the status says so and the protection can only be turned off', async () => {
  const state = setSetting('trusted_proxies', 'lan')(site({ waf: 'detect', allow: ['lan'] }));
  const features = new CaddyFeatures({ adapt: () => Promise.reject(new CaddyRefused('module not registered')) });
  const available = await features.known();
  const status = (name) => protectionStatus(state, name, { features, available });
  expect(status('waf')).toMatchObject({ wanted: true, in_force: false, reason: expect.stringContaining('lacks') });
  expect(status('acl')).toMatchObject({ in_force: false, reason: expect.stringContaining('trusted_proxies') });

  const change = (settings) => {
    const next = setHost('app.test', settings)(state);
    return refuseUnenforceable(features)(diff(state, next), next);
  };
  await expect(change({ waf: 'block' })).rejects.toThrow('lacks the module');
  await change({ waf: 'off' });
  await change({ hsts: true });
});

test('a scanner causes one short digest a quarter of an hour, with no button for an odd path', async () => {
  const [clock, posted] = [new FakeClock(), []];
  const source = { state: site({ waf: 'block' }), onChange() {} };
  const digest = new WafDigest(source, { post: ({ reply }) => posted.push(reply) }, clock);
  const onLogEvent = (path, host = 'app.test') =>
    digest.onLogEvent({ at: clock.now(), host, path, client: '203.0.113.7', rules: [{ id: 942100, message: 'SQL' }] });
  for (const path of ['/a"b', '/../x', '/*', '/fine']) onLogEvent(path);
  onLogEvent('/fine', 'unknown.test');
  await clock.advance(MINUTE);
  expect(posted[0].buttons.map(({ args }) => args)).toEqual([
    { domain: 'app.test', rule: '942100', path: '/fine' },
    { domain: 'app.test' },
  ]);

  for (let n = 0; n < 5000; n++) onLogEvent(`/${n}`);
  await clock.advance(13 * MINUTE);
  expect(posted).toHaveLength(1);
  await clock.advance(60 * MINUTE);
  expect(posted.map(({ title }) => title)).toEqual(['The WAF blocked 4 requests', 'The WAF blocked 5,000 requests']);
  expect(posted[1].rows).toHaveLength(6);
});
