import { expect, test } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { startWorld } from './world.ts';

const [A, B, LOGIN] = ['10.0.0.5:80', '10.0.0.6:80', '10.0.0.9:9091'];
const DOWN = '2 hosts are down: the login service is failing';

async function behindLogin(url = `http://${LOGIN}/check`, sites = { 'a.lan': [A], 'b.lan': [B] }) {
  const world = await startWorld(sites);
  for (const domain of Object.keys(sites)) protect(world, domain, `${url}?for=${domain}`);
  await world.clock.advance(10 * SECOND);
  return world;
}

function protect(world, domain, url, settings = {}) {
  world.put('host', domain, { domain, group: domain, tls: 'off', auth: 'forward', auth_url: url, ...settings });
}

test.each([
  ['/api/authz/forward-auth', '/api/health'],
  ['/authelia/api/verify', '/authelia/api/health'],
  ['/outpost.goauthentik.io/auth/caddy', '/outpost.goauthentik.io/ping'],
  ['/oauth2/auth', '/oauth2/auth?for=a.lan'],
])('a login at %s is probed at %s, once an interval for all of its hosts', async (path, probed) => {
  const world = await behindLogin(`http://${LOGIN}${path}`);
  world.probes.length = 0;
  await world.clock.advance(MINUTE);
  expect(world.probes.filter(({ address }) => address === LOGIN).map(({ path }) => path)).toEqual(
    Array(6).fill(probed),
  );
});

test('silencing one host does not hide the outage of a login service that another needs', async () => {
  const world = await behindLogin();
  world.silences.add('a.lan', HOUR, 'Ada');
  await world.fail(LOGIN, MINUTE);
  expect(world.titles()).toEqual([DOWN]);
});

test.each([[['a.lan', 'b.lan']], [[LOGIN]], [['10.0.0.9']], [['all']]])(
  'silencing %j holds back the alert of a login service',
  async (subjects) => {
    const world = await behindLogin();
    for (const subject of subjects) world.silences.add(subject, 2 * MINUTE, 'Ada');
    await world.fail(LOGIN, MINUTE);
    expect(world.titles()).toEqual([]);
    await world.clock.advance(2 * MINUTE);
    expect(world.titles()).toEqual([DOWN]);
  },
);

test('a login service whose hosts are all disabled raises no alert', async () => {
  const world = await behindLogin();
  for (const domain of ['a.lan', 'b.lan']) protect(world, domain, `http://${LOGIN}/`, { enabled: false });
  await world.fail(LOGIN, MINUTE);
  expect(world.titles()).toEqual([]);
});

test("an app's recovery does not call its host recovered while the login service fails", async () => {
  const world = await behindLogin();
  await world.fail(LOGIN, MINUTE);
  await world.fail(A, MINUTE);
  await world.mend(A, MINUTE);
  expect(world.messages.at(-1)).toMatchObject({ status: 'warning', title: `${A} recovered, but a.lan is still down` });
  expect(world.messages.at(-1).words).toContain(`Login service ${LOGIN} is still failing.`);
});

test("a login service's recovery leaves out the host whose app is down", async () => {
  const world = await behindLogin();
  await world.fail(LOGIN, MINUTE);
  await world.fail(A, MINUTE);
  await world.mend(LOGIN, MINUTE);
  expect(world.titles().at(-1)).toBe('b.lan recovered, but a.lan is still down');
});

test('a login service that is also a target is named as the cause, in one alert and one recovery', async () => {
  const world = await behindLogin();
  world.put('group', 'auth.lan', { name: 'auth.lan', targets: [{ address: LOGIN }] });
  world.put('host', 'auth.lan', { domain: 'auth.lan', group: 'auth.lan', tls: 'off' });
  await world.clock.advance(MINUTE);
  await world.fail(LOGIN, MINUTE);
  await world.mend(LOGIN, MINUTE);
  expect(world.titles()).toEqual([
    '3 hosts are down: the login service is failing',
    'a.lan, auth.lan, b.lan recovered',
  ]);
});

test('a login service has the shortest grace of its hosts', async () => {
  const world = await behindLogin();
  world.set('a.lan', { grace: '10m' });
  world.set('b.lan', { grace: '2m' });
  await world.fail(LOGIN, MINUTE);
  expect(world.titles()).toEqual([]);
  await world.clock.advance(2 * MINUTE);
  expect(world.titles()).toEqual([DOWN]);
});

test.each([
  ['172.18.0.2:9091', 'healthy', 'unhealthy'],
  ['172.18.0.3:80', 'unhealthy', 'healthy'],
  [undefined, 'healthy', 'healthy'],
])("Caddy's errors at %s leave a named app %s and its named login service %s", async (dial, app, login) => {
  const world = await behindLogin('http://authelia:9091/', { 'a.lan': ['app:80'] });
  await world.failRequests('a.lan', dial, 4);
  const { targets, login_services } = await world.reports.report('a.lan');
  expect([...targets, ...login_services].map(({ status }) => status)).toEqual([app, login]);
});
