import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../core/clock.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';

async function withCard(...more) {
  const world = await dispatchWorld();
  await world.run('/host add app.lan 10.0.0.1:80', '/user add telegram:4 viewer', ...more);
  const { ann } = world;
  await ann.say('/host show app.lan');
  const tap = async (...labels) => {
    let response;
    for (const label of labels) response = await ann.tap(label);
    return response;
  };
  return { world, ann, chat: ann.chat, tap, vic: world.inChat(4, 'Vic'), host: () => world.state.host.get('app.lan') };
}

describe('the list', () => {
  it('is narrowed by a part of a name or an address, or by a state', async () => {
    const { world, ann } = await withCard('/host add vault.lan 10.0.0.2:80', '/host disable vault.lan');
    for (const filter of ['VAU', '10.0.0.2', 'disabled']) {
      expect((await world.run(`/host list ${filter}`)).data.hosts).toMatchObject([{ domain: 'vault.lan' }]);
    }
    await ann.say('/host list vau');
    expect((await ann.tap('vault.lan')).text).toMatch(/^vault.lan is disabled/);
  });
});

it('help has no word of nodes while there is only the local one', async () => {
  const { ann } = await withCard();
  for (const command of ['host add', 'host set', 'edge upgrade'])
    expect((await ann.say(`/help ${command}`)).text).toMatch(new RegExp(`^/${command}(?!.*node)`, 's'));
});

describe('the card', () => {
  it('shows the certificate that is served, and calls no host up without a valid one', async () => {
    const { world, ann } = await withCard('/redirect add old.lan https://a.test');
    const cardWith = async (handshake) => {
      world.outside.handshake = handshake;
      return (await ann.say('/host show old.lan')).text;
    };
    const now = world.clock.now();
    const served = { issuer: 'Some CA', names: ['x.lan'], notAfter: now + 30 * DAY, coversName: true, trusted: true };
    expect(await cardWith(served)).toMatch(/^old.lan is up.*Certificate: Some CA · 30 days left/s);
    for (const [handshake, problem] of [
      [{ kind: 'closed' }, 'None is served'],
      [{ ...served, coversName: false }, 'Wrong name: it is for x.lan'],
      [{ ...served, notAfter: now - DAY }, 'expired 1 d ago'],
    ])
      expect(await cardWith(handshake)).toMatch(new RegExp(`^old.lan has no valid certificate.*${problem}`, 's'));
  });

  it('says which protections are not in force, and why', async () => {
    const { chat } = await withCard('/acl lan app.lan', '/waf set app.lan block', '/security set acl off');
    expect(chat.text()).toContain('LAN only: not in force. Its switch is off.');
    expect(chat.text()).toContain('WAF blocks attacks: not in force. This Caddy lacks waf.');
  });

  it.each(['/host protect app.lan', '/waf show app.lan'])('%s offers a Caddy that has the WAF', async (command) => {
    const { ann, chat } = await withCard('/waf set app.lan block');
    await ann.say(command);
    expect(chat.labels()).toContain('Upgrade Caddy…');
  });

  it('opens for an alias, which is all that an alert about a certificate knows', async () => {
    const { ann } = await withCard('/host set app.lan aliases=www.lan');
    expect((await ann.say('/host show www.lan')).text).toMatch(/^app.lan is/);
  });

  it('offers each role only what it can use', async () => {
    const { world, vic } = await withCard('/acl lan app.lan');
    await vic.say('/host show app.lan');
    expect(vic.chat.labels()).toEqual(['Uptime', 'Test', 'Targets', 'More', 'Back', 'Home']);
    await vic.tap('More');
    expect(vic.chat.labels()).toEqual(['History', 'Incidents', 'Certificate', 'Access list', 'Back', 'Home']);
    await world.olga.say('/host show app.lan');
    expect(world.olga.chat.labels()).toEqual(expect.not.arrayContaining(['Protect']));
    await world.olga.tap('More');
    expect(world.olga.chat.labels().filter((label) => /Disable|Remove/.test(label))).toEqual(['Disable']);
  });

  it('of a redirect offers only what applies, and changes it without losing its code', async () => {
    const { world, ann, chat, tap } = await withCard('/redirect add old.lan https://a.test code=308');
    await ann.say('/host show old.lan');
    expect(chat.labels()).toEqual(['Edit', 'Maintenance', 'Protect', 'Test', 'Redirect', 'More', 'Back', 'Home']);
    await tap('Edit');
    expect(chat.labels()).not.toContain('Upstream');
    await tap('Back', 'Redirect', 'URL');
    await ann.say('b.test/?from=old');
    await tap('Yes, exactly there');
    const { redirect } = world.state.host.get('old.lan');
    expect(redirect).toEqual({ url: 'https://b.test/?from=old', code: 308, keep_path: false });
  });

  it('starts a silence, shows its end, and ends it', async () => {
    const { ann, chat, tap } = await withCard();
    await tap('More', 'Silence', '1 h', 'Open app.lan');
    expect(chat.text()).toContain('Alerts: silenced until');
    await tap('End silence');
    expect((await ann.say('/host show app.lan')).text).not.toContain('silenced');
  });

  it("leads to its targets, and the record of a target's change leads back", async () => {
    const { world, ann, chat, tap } = await withCard();
    await tap('Targets', 'Add a target');
    await ann.say('10.0.0.2 81');
    await tap('10.0.0.2:81', 'Disable');
    expect(world.state.group.get('app.lan').targets[1]).toMatchObject({ address: '10.0.0.2:81', enabled: false });
    await tap('Open app.lan');
    expect(chat.text()).toContain('Upstream: 10.0.0.1:80, 10.0.0.2:81');
  });

  it('adds a route that strips its path', async () => {
    const { ann, tap, host } = await withCard();
    await tap('More', 'Routes', 'Add a route', '/api', 'Strip it');
    await ann.say('10.0.0.3:80');
    expect(host().routes).toMatchObject([{ path: '/api', strip: true }]);
  });
});

describe('maintenance', () => {
  it.each([
    ['30 min', 30 * MINUTE],
    ['2 h', 2 * HOUR],
  ])('starts at once for %s, in one new message, and the card then ends it', async (label, length) => {
    const { world, chat, tap, host } = await withCard();
    await tap('Maintenance', label);
    expect(Date.parse(host().maintenance.until)).toBe(world.clock.now() + length);
    expect(chat.messages).toHaveLength(2);
    expect(chat.text(0)).toMatch(/^app.lan is in maintenance[\s\S]*Maintenance: until \d/);
    await tap('End maintenance');
    expect(host().maintenance).toBeNull();
  });

  it('until someone ends it drops an end that was set, and keeps the message', async () => {
    const { tap, host } = await withCard('/host maintenance app.lan on for=1h message=Soon');
    await tap('Maintenance', 'Until I end it');
    expect(host().maintenance).toEqual({ message: 'Soon', until: null });
  });
});

describe('Protect', () => {
  it('makes a host LAN only with one tap, whatever was allowed, and opens it again', async () => {
    const { chat, tap, host } = await withCard('/acl allow app.lan 0.0.0.0/0,lan', '/acl deny app.lan 10.0.0.9');
    await tap('Protect', 'LAN only');
    expect(host()).toMatchObject({ allow: ['lan'], deny: ['10.0.0.9'] });
    expect(chat.messages).toHaveLength(2);
    await tap('Open to everyone', 'Approve');
    expect(host().allow).toEqual([]);
  });

  it('does not call a host LAN only while the switch is off', async () => {
    const { tap } = await withCard('/security set acl off');
    expect((await tap('Protect', 'LAN only')).text).toMatch(/^app.lan is set to LAN only\nIt is not in force/);
  });

  it('offers the WAF and a rate limit only on a Caddy that has them', async () => {
    const { world, chat, tap, host } = await withCard();
    await tap('Protect');
    expect(chat.labels().filter((label) => /WAF|limit/.test(label))).toEqual([]);
    world.outside.features = new Set(['waf', 'ratelimit']);
    await tap('Back', 'Protect', 'Rate limit', '60', '1 min', 'WAF', 'Block attacks');
    expect(host()).toMatchObject({ ratelimit: { requests: 60, window: '1m' }, waf: 'block' });
  });

  it('sets a password and takes it away, and does not offer one where others would read it', async () => {
    const { world, ann, tap, host } = await withCard();
    await tap('Protect', 'Password');
    await ann.say('ann');
    await ann.say('a long password');
    expect(host().auth).toBe('basic');
    await tap('No password', 'Approve');
    expect(host().auth).toBe('off');
    const inRoom = world.inChat(1, 'Ann', -100);
    await inRoom.say('/host protect app.lan');
    expect(inRoom.chat.labels()).not.toContain('Password');
  });
});

describe('Edit', () => {
  it('changes the upstream with two taps and one new message, and offers no own group', async () => {
    const { world, ann, chat, tap } = await withCard(
      '/host add other.lan 10.0.0.2:80',
      '/route add other.lan /api 10.0.0.3:80',
      '/group add pool 10.0.0.4:80',
    );
    expect((await tap('Edit')).message.rows[0].text).toBe('Upstream · 10.0.0.1:80');
    await tap('Upstream');
    expect(chat.labels()).toEqual(['Group pool', 'Cancel']);
    await ann.say('127.0.0.1 8096');
    expect(world.state.group.get('app.lan').targets).toMatchObject([{ address: '127.0.0.1:8096' }]);
    expect(chat.messages).toHaveLength(2);
  });

  it.each(['/host set app.lan', '/group set app.lan'])('%s shows the present value of each setting', async (line) => {
    const { ann } = await withCard();
    const { rows } = (await ann.say(line)).message;
    expect(rows.length).toBeGreaterThan(7);
    expect(rows.filter(({ text }) => !text.includes(' · '))).toEqual([]);
  });

  it.each([
    ['/host set app.lan', 'aliases=www.lan', 'Other names', 'None'],
    ['/host set app.lan', 'max_body=1MB', 'Upload limit', 'No limit'],
    ['/host set app.lan', 'response_header=-Server', 'Response headers', 'Forget Server'],
    ['/group set app.lan', 'body=well', 'Expected text', 'None'],
    ['/group set app.lan', 'path=/up', 'Check path', 'None'],
  ])('%s clears %s by a tap', async (menu, setting, ...labels) => {
    const { world, ann, tap } = await withCard();
    const before = world.state;
    await world.run(`${menu} ${setting}`);
    await ann.say(menu);
    if ((await tap(...labels)).outcome === 'pending') await tap('Approve');
    expect(world.state).toEqual(before);
  });

  it('offers only the TLS modes that would be taken', async () => {
    const { chat, tap } = await withCard('/host set app.lan hsts=on');
    await tap('Edit', 'TLS');
    expect(chat.labels()).toEqual(["Caddy's own CA", 'Cancel']);
  });
});
