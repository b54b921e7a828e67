import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { dispatchWorld } from '../bot/dispatch/world.ts';

async function withSite(...lines) {
  const world = await dispatchWorld();
  await world.run('/host add app.lan 10.0.0.1:80', ...lines);
  return { world, ann: world.ann, olga: world.olga, host: () => world.state.host.get('app.lan') };
}

const BLOCK = '/route respond app.lan /admin 403';
const LIST = '/acl allow app.lan lan path=/admin';
const LOGIN = '/auth basic app.lan ann a-password';
const EXCEPTION = '/auth except app.lan path=/api';
const API = '/route add app.lan /api 10.0.0.2:80';
const TOOL = '/route add app.lan /admin 10.0.0.2:80';
const PUBLIC = '/route add app.lan /admin/public 10.0.0.2:80';
const DISABLE = '/host disable app.lan';

describe('an operator', () => {
  it.each([
    [[BLOCK], '/route remove app.lan /ADMIN'],
    [[BLOCK], '/route respond app.lan /admin 200'],
    [[BLOCK], '/route redirect app.lan /admin /'],
    [[BLOCK], '/undo'],
    [[BLOCK], '/host remove app.lan'],
    [[BLOCK], '/route add app.lan /admin/users 10.0.0.9:80'],
    [[BLOCK, '/route respond app.lan /admin/users 200'], '/route add app.lan /admin/users/all app.lan'],
    [[BLOCK, PUBLIC], '/target add app-lan-admin-public 10.0.0.1:80'],
    [[BLOCK, PUBLIC, '/route respond app.lan /admin/public/keys 404'], '/route remove app.lan /admin/public/keys'],
    [[BLOCK], '/route add app.lan /in app.lan strip=on'],
    [[BLOCK], '/route add app.lan /in http://10.0.0.1:80/admin'],
    [[BLOCK], '/host add other.lan 10.0.0.1:80'],
    [[BLOCK, DISABLE], '/route add app.lan /in app.lan strip=on'],
    [[LIST], '/route add app.lan /in 10.0.0.1:80 strip=on'],
    [[LIST], '/host add other.lan app.lan'],
    [[LIST, TOOL], '/route add app.lan /in 10.0.0.2:80'],
    [[LIST, TOOL], '/host set app.lan 10.0.0.2:80'],
    [[LIST, TOOL, DISABLE], '/host set app.lan 10.0.0.2:80'],
    [[LIST, TOOL, '/route remove app.lan /admin'], '/route add app.lan /in 10.0.0.2:80'],
    [[LOGIN, EXCEPTION], '/route add app.lan /api/in app.lan strip=on'],
    [[LOGIN, EXCEPTION, API], '/route remove app.lan /api'],
    [[LOGIN, EXCEPTION, API], '/route add app.lan /api/in app.lan'],
    [[LOGIN, EXCEPTION, '/auth require app.lan path=/api'], '/undo'],
  ])('is refused after %j: %s', async (lines, line) => {
    const { world, olga } = await withSite(...lines);
    const before = world.state;
    const asked = await olga.say(line);
    const { text } = asked.outcome === 'pending' ? await olga.press(asked, 'Approve') : asked;
    expect(text).toContain('admin role');
    expect(world.state).toBe(before);
  });

  it.each([
    [[], BLOCK],
    [[BLOCK], '/route respond app.lan /admin 404'],
    [[BLOCK], '/route respond app.lan /admin/ping 200'],
    [[BLOCK], '/route add app.lan /ws app.lan'],
    [[BLOCK], '/route add app.lan /in 10.0.0.9:80 strip=on'],
    [[BLOCK], '/host set app.lan 10.0.0.9:80'],
    [[LIST], '/route add app.lan /admin/ws app.lan'],
    [[LIST, TOOL, DISABLE], '/host enable app.lan'],
    [[LOGIN, EXCEPTION, DISABLE], '/host enable app.lan'],
    [[LOGIN, EXCEPTION], '/route add app.lan /ws app.lan'],
    [[LOGIN, EXCEPTION], '/host set app.lan 10.0.0.9:80'],
  ])('may go on after %j: %s', async (lines, line) => {
    const { olga } = await withSite(...lines);
    expect((await olga.say(line)).outcome).toBe('done');
  });

  it('is offered no way to take back a block', async () => {
    const { olga } = await withSite();
    const labels = async (line) => (await olga.say(line)).message.buttons.map(({ label }) => label);
    expect(await labels(BLOCK)).not.toContain('Undo');
    expect((await labels('/route list app.lan')).filter((label) => label.startsWith('Remove'))).toEqual([]);
  });
});

it.each([
  [[LOGIN], '/auth except app.lan path=/api method=get from=lan', 'Letting GET requests for /api from the LAN past'],
  [[LOGIN, EXCEPTION], '/auth except app.lan path=/API', 'Letting requests for /API past'],
  [[LIST], '/acl allow app.lan 203.0.113.7 path=/Admin', 'Letting 203.0.113.7 into app.lan/admin'],
  [[LIST], '/acl remove app.lan lan path=/admin', 'Opening app.lan/admin'],
  [[BLOCK], PUBLIC, 'No longer blocking /admin/public'],
])('an admin sees a preview after %j: %s', async (lines, line, risk) => {
  const { ann } = await withSite(...lines);
  expect(await ann.say(line)).toMatchObject({ outcome: 'pending', text: expect.stringContaining(risk) });
});

it.each([
  [[], '/route respond app.lan /a 302', 'add a redirect'],
  [[], '/route respond app.lan /a 204 body=text', 'cannot have a body'],
  [[API], '/route respond app.lan /API 403', 'already has a route for /api'],
  [[BLOCK], TOOL, 'already has a route for /admin'],
  [[], '/route redirect app.lan /a //example.com', 'not a path or a URL'],
  [[], '/route redirect app.lan /a /.//example.com', 'not a path or a URL'],
  [[], '/route redirect app.lan /a https://app.lan/A?b', 'for ever'],
  [['/route redirect app.lan /a /b/c'], '/route redirect app.lan /b /a', 'for ever'],
  [[], '/acl allow app.lan lan path=/', 'whole host'],
  [[LIST], '/acl remove app.lan lan path=/other', 'lists of app.lan/other'],
  [[], EXCEPTION, 'has no login'],
  [[LOGIN], '/auth except app.lan path=/', 'whole host'],
  [[LOGIN], '/auth except app.lan path=/api/../admin', 'not a path prefix'],
  [[LOGIN], '/auth except app.lan method=*', 'not an HTTP method'],
  [[LOGIN, EXCEPTION], '/auth require app.lan', 'Give a path'],
  [[LOGIN, EXCEPTION], '/auth require app.lan path=/api method=GET', 'no exception for exactly'],
])('after %j, %s is refused with its cause', async (lines, line, cause) => {
  const { world } = await withSite(...lines);
  await expect(world.run(line)).rejects.toThrow(cause);
});

it('says where else the app behind a closed path is served', async () => {
  const { world } = await withSite('/route add app.lan /in app.lan strip=on', '/route add app.lan /ws app.lan');
  await world.run('/host add other.lan 10.0.0.1:80');
  for (const line of [BLOCK, LIST]) expect((await world.run(line)).text).toContain('served at app.lan/in, other.lan,');
});

it('the card shows each rule, and which of them a reset leaves in force', async () => {
  const { world, host } = await withSite(BLOCK, PUBLIC, LIST, LOGIN, EXCEPTION);
  expect((await world.run('/security status')).data.protections).toContainEqual(
    expect.objectContaining({ name: 'acl', hosts: 1 }),
  );
  expect((await world.run('/acl test app.lan 203.0.113.7')).text).toContain('denied at /admin');
  await world.run('/security reset');
  const { fields } = (await world.run('/host show app.lan')).message;
  expect(fields.find(({ name }) => name === 'Protection').value.split('\n')).toEqual([
    '/admin: LAN only: not in force. Its switch is off.',
    'Password, for 1 user, except requests for /api',
    'Blocks /admin, except /admin/public',
  ]);
  await world.run('/auth off app.lan', LOGIN);
  expect(host().auth_except).toEqual([]);
});

it('the common rules are made and taken back by taps', async () => {
  const { ann, host } = await withSite(LOGIN);
  const from = async (line, ...labels) => {
    await ann.say(line);
    for (const label of labels) await ann.tap(label);
  };
  await from('/host protect app.lan', 'Login exceptions', 'Skip for the LAN', 'Approve');
  await from('/auth list app.lan', 'Skip for preflights', 'Approve');
  await from('/auth list app.lan', 'Remove lan');
  expect(host().auth_except).toEqual([{ path: '', from: '', method: 'OPTIONS' }]);
  await from('/auth require app.lan', 'OPTIONS');
  expect(host().auth_except).toEqual([]);

  await from('/route list app.lan', 'No crawlers');
  expect(host().path_responses).toEqual([{ path: '/robots.txt', status: 200, body: 'User-agent: *\nDisallow: /\n' }]);
  await from('/route list app.lan', 'Fixed answer');
  await from('/ping', 'Set its text');
  await ann.say('pong');
  expect(host().path_responses).toContainEqual({ path: '/ping', status: 200, body: 'pong' });
  await from('/host protect app.lan', 'LAN-only path');
  await ann.say('/admin');
  await from('/acl list app.lan', 'Remove lan at /admin', 'Approve');
  expect(host().path_acls).toEqual([]);
});

it('a stored YAML file with every kind of rule applies, and is exported as it was', async () => {
  const { world, ann } = await withSite();
  const file = readFileSync('test/fixtures/paths-1.yaml', 'utf8');
  await ann.press(await ann.say('/config apply', file), 'Approve');
  expect(parse((await world.run('/config export')).data.yaml).hosts).toEqual(parse(file).hosts);
});

it("a login's sign-in page is exported, outlasts a new URL, and goes with the login", async () => {
  const login = '/auth forward app.lan http://10.0.0.7:4180/oauth2/auth';
  const { world, host } = await withSite(`${login} signin=/oauth2/sign_in`);
  const stored = parse(readFileSync('test/fixtures/sign-in-1.yaml', 'utf8'));
  expect(parse((await world.run('/config export')).data.yaml).hosts).toEqual(stored.hosts);
  await world.run(login.replace('4180', '4181'));
  expect(host().auth_signin).toBe('/oauth2/sign_in');
  await world.run('/auth off app.lan');
  expect(host().auth_signin).toBe('');
  await world.run('/undo');
  expect(host().auth_signin).toBe('/oauth2/sign_in');
});
