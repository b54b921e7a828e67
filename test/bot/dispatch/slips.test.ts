import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { DAY, MINUTE } from '../../../core/clock.ts';
import { dispatchWorld } from './world.ts';

async function withHost(...more) {
  const world = await dispatchWorld();
  await world.run('/host add app.lan 10.0.0.1:80', ...more);
  return { world, ann: world.ann, host: () => world.state.host.get('app.lan') };
}

describe('a word that can be tapped', () => {
  it('shows what /undo would take back, and takes it back once approved', async () => {
    const { ann, host } = await withHost('/acl allow app.lan lan');
    const asked = await ann.say('/undo');
    expect(host().allow).toEqual(['lan']);
    expect(asked.text).toMatch(/Undo #2\?[\s\S]*Opening app.lan to everyone/);
    await ann.press(asked, 'Approve');
    expect(host().allow).toEqual([]);
  });

  it('changes nothing, whichever command it is, and neither does a button that has no arguments', async () => {
    const { world, ann } = await withHost('/host set app.lan compress=on', '/backup now');
    await world.bob.say('/alerts here');
    await ann.say('/alerts here kind=health');
    const { commands, actions } = world.running;
    const bare = commands.filter((one) => !one.readOnly && !one.arguments.some(({ required }) => required));
    // These add a file, send a message or repair Caddy. A new command belongs here only if it is as harmless.
    const harmless = ['alerts test', 'backup now', 'board', 'edge reconcile', 'request'];
    expect(
      bare
        .filter(({ confirm }) => confirm === 'never')
        .map(({ name }) => name)
        .sort(),
    ).toEqual(harmless);

    const stored = () =>
      ['entities', 'users', 'subscriptions', 'silences'].map((table) => world.db.all(`SELECT * FROM ${table}`));
    const before = stored();
    for (const { name, approval } of bare.filter(({ confirm }) => confirm !== 'never')) {
      const responses = [
        await ann.send({
          kind: 'press',
          id: actions.present({ buttons: [{ label: name, command: name }] }).buttons[0].id,
        }),
      ];
      if (!name.includes(' ')) responses.push(await ann.say(`/${name}`));
      expect(stored(), name).toEqual(before);
      // Those that need a network cannot run here, so they must have a preview of their own.
      if (responses.some(({ outcome }) => outcome === 'failed')) expect(approval, name).toBeDefined();
    }
  });

  it('is asked about by every command that acts outside the write path', () => {
    const silent = readdirSync('commands', { recursive: true })
      .filter((path) => path.endsWith('.ts'))
      .filter((path) => {
        const source = readFileSync(`commands/${path}`, 'utf8');
        return (
          /\bcommand\(\{/.test(source) &&
          !/readOnly: true|confirm: '|origin\.(confirm|approved)|changed\(|changeReply\(|drainedResult\(/.test(source)
        );
      });
    expect(silent).toEqual([]);
  });
});

describe('a button', () => {
  it('acts at once while it is fresh', async () => {
    const { ann, host } = await withHost();
    await ann.press(await ann.say('/host set app.lan compress=on'), 'Undo');
    expect(host().compress).toBe(false);
  });

  it.each([
    ['ten minutes have passed', (world) => world.clock.advance(10 * MINUTE)],
    ['something else has changed', (world) => world.run('/host add other.lan 10.0.0.2:80')],
    ['the bot has restarted', (world) => world.restart()],
  ])('shows what it would do once %s', async (_, meanwhile) => {
    const { world, ann, host } = await withHost();
    const done = await ann.say('/host set app.lan compress=on');
    await meanwhile(world);
    const asked = await ann.press(done, 'Undo');
    expect(host().compress).toBe(true);
    expect(asked.text).toContain('compress: on → off');
    await ann.press(asked, 'Approve');
    expect(host().compress).toBe(false);
  });

  it.each(['off', 'cancel'])('of a picker that was answered with %s shows what it would do', async (answer) => {
    const { ann, host } = await withHost();
    const picker = await ann.press(await ann.say('/host set app.lan'), 'Compress');
    await ann.say(answer);
    expect((await ann.press(picker, 'on')).text).toMatch(/app.lan[\s\S]*compress: off → on/);
    expect(host().compress).toBe(false);
  });

  it('of an answered picker gives nobody a role unasked', async () => {
    const { world, ann } = await withHost();
    const picker = await ann.say('/user add telegram:9');
    await ann.press(picker, 'Viewer');
    const asked = await ann.press(picker, 'Admin');
    expect(world.running.users.roleOf({ id: 'telegram:9' })).toBe('viewer');
    expect(asked.text).toMatch(/telegram:9[\s\S]*Admin/);
    await ann.press(asked, 'Approve');
    expect(world.running.users.roleOf({ id: 'telegram:9' })).toBe('admin');
  });

  it('that runs a late command shows what it would do a day later', async () => {
    const { world, ann, host } = await withHost();
    const text = '/host set app.lan compress=on';
    const offer = await ann.send({ kind: 'text', text }, { sentAt: world.clock.now() - 6 * MINUTE });
    await world.clock.advance(DAY);
    expect((await ann.press(offer, 'Run it now')).text).toContain('compress: off → on');
    expect(host().compress).toBe(false);
  });

  it('that opens an old form shows what the answer would do', async () => {
    const { world, ann, host } = await withHost();
    const { message } = await ann.press(await ann.say('/host set app.lan'), 'Upload limit');
    await world.clock.advance(DAY);
    expect((await ann.send({ kind: 'press', id: message.form.id, values: { max_body: '1MB' } })).text).toContain(
      'app.lan',
    );
    expect(host().max_body).toBe('');
  });

  it('that leads to a question says what the question is about', async () => {
    const { world, ann } = await withHost();
    const menu = await ann.say('/host set app.lan');
    await world.clock.advance(DAY);
    expect((await ann.press(menu, 'Compress')).text).toContain('Host: app.lan');
  });
});

const FORWARD = '/auth forward app.lan http://10.0.0.9:9091/check';
const BASIC = '/auth basic app.lan ann first-password';

describe('a change in chat', { tags: ['full'] }, () => {
  const risky = [
    ['/acl allow app.lan 10.0.0.0/8', '/acl allow app.lan 0.0.0.0/0', 'Letting 0.0.0.0/0 into app.lan'],
    ['/acl allow app.lan lan', '/acl remove app.lan lan', 'Opening app.lan to everyone'],
    ['/acl deny app.lan 10.0.0.7', '/acl remove app.lan 10.0.0.7', 'No longer keeping 10.0.0.7 out'],
    [BASIC, '/auth off app.lan', 'Removing the login'],
    [BASIC, '/auth off app.lan user=ann', 'nobody who can log in'],
    [BASIC, '/auth basic app.lan eve second-password', 'Letting eve log in'],
    [BASIC, FORWARD, 'Replacing the basic login'],
    [FORWARD, BASIC, 'Replacing the forward login'],
    [FORWARD, '/auth forward app.lan http://10.0.0.8/check', 'Letting http://10.0.0.8/check decide'],
    [`${FORWARD} headers=X-Team`, `${FORWARD} headers=X-Other`, 'send their own X-Team'],
    ['/host set app.lan request_header="X-Team: root"', `${FORWARD} headers=X_Team`, 'its visitors in X-Team'],
    ['/waf set app.lan block', '/waf set app.lan detect', 'Lowering the WAF'],
    ['/waf set app.lan block paranoia=2', '/waf set app.lan block paranoia=1', 'paranoia'],
    ['/waf set app.lan block', '/waf set app.lan block uploads=on', 'uploads to app.lan'],
    ['/waf set app.lan block', '/waf exclude app.lan 942100', 'rule 942100'],
    ['/ratelimit set app.lan 10 1m', '/ratelimit set app.lan 10 1s', 'Raising the rate limit'],
    ['/ratelimit set app.lan 10 1m', '/ratelimit off app.lan', 'Removing the rate limit'],
    ['/whoami', '/security set acl off for=1h', 'Turning access lists off'],
    ['/security set all off for=1h', '/security set all off', 'Keeping every protection off'],
    ['/whoami', '/settings set trusted_proxies lan', "a visitor's address"],
    ['/whoami', '/host set app.lan tls=off', 'over HTTPS'],
    ['/host set app.lan hsts=on', '/host set app.lan hsts=off', 'only HTTPS'],
    ['/whoami', '/group set app.lan verify_tls=off', 'No longer checking the certificates'],
    ['/whoami', '/host disable app.lan', '503 for app.lan'],
    ['/host set app.lan aliases=www.lan', '/host set app.lan aliases=none', 'No longer serving www.lan'],
    ['/route add app.lan /api 10.0.0.2:80', '/undo 2', 'Removing the route app.lan/api'],
    ['/whoami', '/target disable app.lan 10.0.0.1:80', 'no target left'],
    [BASIC, '/host add open.lan 10.0.0.1:80', 'without the protection of app.lan'],
    [BASIC, '/host add open.lan h2c://10.0.0.1:80', 'without the protection of app.lan'],
    [BASIC, '/host add open.lan http://10.0.0.1/admin', 'without the protection of app.lan'],
    [FORWARD, '/route add app.lan /public http://10.0.0.1/admin', 'without the protection of app.lan'],
    [FORWARD, '/host set app.lan http://10.0.0.1/admin', 'without the protection of app.lan'],
  ];

  it.each(risky)('after %s, %s shows what it will do first', async (before, line, risk) => {
    const { world, ann } = await withHost(before);
    const { state } = world;
    const asked = await ann.say(line);
    expect(world.state).toBe(state);
    expect(asked.text).toContain(risk);
    await world.clock.advance(MINUTE);
    expect((await ann.press(asked, 'Approve')).outcome).toBe('done');
    expect(world.state).not.toEqual(state);
  });

  it('is asked about on the console too, but never of a script', async () => {
    const { world, host } = await withHost();
    expect((await world.local('console').say('/host disable app.lan')).outcome).toBe('pending');
    for (const channel of ['exec', 'api']) {
      expect((await world.local(channel).say('/host disable app.lan')).outcome).toBe('done');
      expect((await world.local(channel).say('/undo')).outcome).toBe('done');
      expect(host().enabled).toBe(true);
    }
  });

  it.each([
    ['/whoami', '/acl allow app.lan lan'],
    ['/acl allow app.lan lan', '/acl allow app.lan 10.1.0.0/16'],
    ['/acl allow app.lan lan,203.0.113.7', '/acl remove app.lan 203.0.113.7'],
    ['/whoami', BASIC],
    [BASIC, '/auth basic app.lan ann second-password'],
    ['/waf set app.lan detect', '/waf set app.lan block'],
    ['/ratelimit set app.lan 10 1m', '/ratelimit set app.lan 5 1m'],
    ['/target add app.lan 10.0.0.2:80', '/target disable app.lan 10.0.0.1:80'],
    [BASIC, '/route add app.lan /api 10.0.0.1:80'],
    ['/whoami', '/host maintenance app.lan on'],
  ])('after %s, %s is made at once', async (before, line) => {
    const { ann } = await withHost(before);
    expect((await ann.say(line)).text).toContain('Change #');
  });

  it('keeps a password out of the database while it waits, and asks for it again after a restart', async () => {
    const { world, ann } = await withHost(BASIC);
    const asked = await ann.say('/auth basic app.lan eve second-password');
    const tables = ['approvals', 'actions', 'audit'].map((table) => world.db.all(`SELECT * FROM ${table}`));
    expect(JSON.stringify([tables, asked])).not.toContain('second-password');
    await world.restart();
    expect((await ann.press(asked, 'Approve')).message.form.fields).toMatchObject([{ name: 'password' }]);
  });

  it('is shown again if it has come to mean something else', async () => {
    const { world, ann, host } = await withHost('/host set app.lan aliases=www.lan');
    const asked = await ann.say('/host set app.lan aliases=none');
    await world.run('/host set app.lan aliases=www.lan,shop.lan');
    expect((await ann.press(asked, 'Approve')).text).toMatch(/look again[\s\S]*No longer serving shop.lan/);
    expect(host().aliases).toHaveLength(2);
  });
});

describe('an operator', () => {
  const denied = async (world, line) => {
    const { state } = world;
    expect((await world.olga.say(line)).text, line).toContain('needs the admin role');
    expect(world.state).toBe(state);
  };

  it.each([
    ...['Remote-User: root', 'remote_user: root', 'REMOTE-GROUPS: admins', '-Remote-Groups', 'X-Authentik-Meta: a'],
    ...['X-Team: root', 'x_team: root', '-X-Team', 'X-Forwarded-For: 10.0.0.1', 'X_Real_IP: 10.0.0.1', '-X-Real-IP'],
  ])('cannot give the rule %s under a forward login', async (rule) => {
    const { world } = await withHost(`${FORWARD} headers=X-Team`);
    await denied(world, `/host set app.lan request_header="${rule}"`);
  });

  it.each([
    [['/route respond app.lan /admin 403'], 'X-Original-URL: /admin'],
    [['/acl allow app.lan lan path=/admin'], 'x_rewrite_url: {header.X-Go}'],
    [[FORWARD, '/auth except app.lan path=/api'], 'X-Original-URL: /admin'],
    [[FORWARD, '/auth except app.lan method=OPTIONS'], 'X-HTTP-Method-Override: DELETE'],
  ])('cannot get round %s with the rule %s, which is free on another host', async (lines, rule) => {
    const line = `/host set app.lan request_header="${rule}"`;
    await denied((await withHost(...lines)).world, line);
    expect((await (await withHost()).world.olga.say(line)).outcome).toBe('done');
  });

  it('cannot set an identity before there is a login, nor forget a rule about one', async () => {
    const { world } = await withHost('/host set app.lan request_header=-Remote-Email');
    await denied(world, '/host set app.lan request_header="Remote-User: root"');
    await denied(world, '/host set app.lan request_header=Remote-Email:');
    expect((await world.olga.say('/host set app.lan request_header="X-Theme: dark"')).outcome).toBe('done');
  });

  it("cannot let uploads past the WAF, nor undo an admin's ending of that", async () => {
    const { world, host } = await withHost('/waf set app.lan block uploads=on', '/waf set app.lan block uploads=off');
    for (const line of ['/waf set app.lan block uploads=on', '/undo 3'])
      expect((await world.olga.say(line)).outcome, line).toBe('denied');
    expect(host().waf_uploads).toBe(false);
  });

  it('cannot bring an identity back by undoing its removal', async () => {
    const { world, host } = await withHost(
      FORWARD,
      '/host set app.lan request_header="Remote-User: root"',
      '/host set app.lan request_header=Remote-User:',
    );
    expect((await world.olga.say('/undo 4')).outcome).toBe('denied');
    expect(host().request_headers).toEqual([]);
  });

  it("cannot open another way to a protected host's upstream", async () => {
    const { world } = await withHost('/target add app.lan 127.0.0.1:81', FORWARD, '/host add open.lan 10.0.0.2:80');
    await denied(world, '/host add twin.lan app.lan');
    await denied(world, '/host add twin.lan localhost:81');
    await denied(world, '/host set open.lan 10.0.0.1:80');
    await denied(world, '/route add open.lan /in app.lan strip=on');
    await denied(world, '/route add app.lan /public app.lan strip=on');
    await denied(world, '/target add open.lan 10.0.0.1:80');
    expect((await world.olga.say('/host set app.lan open.lan')).outcome).toBe('done');
    await denied(world, '/host add twin.lan 10.0.0.1:80');
  });

  it('can still change the targets of a group that an admin shared', async () => {
    const { world } = await withHost(BASIC, '/host add open.lan app.lan');
    for (const line of ['/target add', '/target disable', '/target enable'])
      expect((await world.olga.say(`${line} app.lan 10.0.0.2:80`)).outcome).toBe('done');
  });
});
