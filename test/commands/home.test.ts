import { describe, expect, it } from 'vitest';
import { MINUTE } from '../../core/clock.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';

const FIXED = ['Hosts', 'Add a host', 'Backups', 'Security', 'Settings'];

describe('the home screen', () => {
  it('leads through the first host, and offers Docker only where there is one', async () => {
    const { ann } = await dispatchWorld();
    expect((await ann.say('/start')).text).toMatch(/^No hosts yet\n.*Add your first/);
    expect(ann.chat.labels()).toEqual(expect.arrayContaining([...FIXED, 'Import a Caddyfile']));
    expect(ann.chat.labels().join()).not.toContain('Docker');
    const withDocker = await dispatchWorld({ dockerHosts: [{ name: 'local' }] });
    await withDocker.ann.say('/start');
    expect(withDocker.ann.chat.labels()).toContain('Pick a Docker container');
  });

  it('has the headline of /status, and what is amiss with a button to each', async () => {
    const world = await dispatchWorld();
    const { ann } = world;
    await world.run('/host add app.lan 10.0.0.1:80', '/host maintenance app.lan on', '/silence add all 1h');
    world.outside.parts.push({ part: 'api', name: 'HTTP API', state: 'down', detail: 'Its port is taken.' });
    const status = await ann.say('/status');
    const { message } = await ann.say('/start');
    expect([message.title, status.message.title]).toEqual(['1 thing needs attention', '1 thing needs attention']);
    expect(message.rows.map(({ text }) => text)).toEqual(['HTTP API', 'In maintenance', 'Silenced', '1 host']);
    expect(ann.chat.labels()).toEqual(expect.arrayContaining([...FIXED, 'Silences', 'Uptime', 'Status', 'Help']));
    expect((await ann.tap('app.lan')).message.title).toContain('app.lan');
  });

  it('gives a person a button where a script gets the command, in the fields it always had', async () => {
    const world = await dispatchWorld();
    await world.run('/security set all off');
    expect((await world.run('/status')).data.parts[0]).toEqual({
      part: 'security',
      name: 'Protection is switched off',
      state: 'warning',
      detail: 'Off: the master switch. See /security status.',
    });
    expect((await world.ann.say('/status')).text).not.toContain('/security');
    expect((await world.ann.tap('Security')).message.title).toBe('Security is switched off');
  });

  it('is /help to a script, as it was released', async () => {
    const world = await dispatchWorld();
    for (const rest of ['', ' host add', ' command=host'])
      expect((await world.run(`start${rest}`)).data).toEqual({
        commands: (await world.run(`/help${rest}`)).data.commands,
      });
  });

  it('tells a stranger nothing of the installation, with or without a code', async () => {
    const world = await dispatchWorld();
    await world.run('/host add app.lan 10.0.0.1:80');
    for (const line of ['/start', '/start AAAA-BBBB-CCCC']) {
      const { message, text } = await world.inChat(9, 'Eve').say(line);
      expect(message.buttons.map(({ label }) => label)).toEqual(['Request access']);
      expect(text).not.toMatch(/app\.lan|host/i);
    }
  });
});

describe('before there is an admin', () => {
  async function unclaimed() {
    const world = await dispatchWorld({ claimed: false });
    const stored = () =>
      JSON.stringify(['actions', 'audit', 'approvals'].map((t) => world.db.all(`SELECT * FROM ${t}`)));
    return { world, ann: world.ann, code: world.running.claims.code, stored };
  }

  it('/start asks for the code, again after a wrong one, and ends at the first host', async () => {
    const { ann, code, stored } = await unclaimed();
    expect((await ann.say('/start')).message.title).toBe('What is the claim code?');
    expect(await ann.say('AAAA-BBBB-CCCC')).toMatchObject({ outcome: 'denied', quiet: false });
    await ann.tap('Try again');
    expect((await ann.say(code)).message.title).toBe('You are the admin now');
    expect((await ann.tap('Add a host')).message.title).toBe('What is the site called?');
    expect(stored()).not.toContain(code);
  });

  it.each(['/start', 'start'])('%s with the code claims at once, and is audited without it', async (word) => {
    const { world, ann, code, stored } = await unclaimed();
    await ann.say(`${word} ${code}`);
    expect(world.running.users.admins()).toEqual([ann.id]);
    expect((await ann.say(`/start ${code}`)).message.title).toBe('No hosts yet');
    expect(world.running.auditLog.recent(5)).toMatchObject([
      { command: expect.stringMatching(/^\/claim/), result: 'done' },
    ]);
    expect(stored()).not.toContain(code);
  });

  it('the code is not stored by a message that arrives late, or by the console', async () => {
    const { world, ann, code, stored } = await unclaimed();
    await ann.send({ kind: 'text', text: `/start ${code}` }, { sentAt: world.clock.now() - 6 * MINUTE });
    await world.local('console').say(`/start ${code}`);
    expect(world.running.users.admins()).toEqual([]);
    expect(stored()).not.toContain(code);
  });

  it('wrong codes count together with those of /claim', async () => {
    const { world, ann, code } = await unclaimed();
    for (const word of ['start', 'claim', 'start', 'claim', 'start']) await ann.say(`/${word} AAAA-BBBB-CCCC`);
    expect((await ann.say(`/start ${code}`)).text).toContain('Too many wrong codes');
    expect(world.running.users.admins()).toEqual([]);
  });
});
