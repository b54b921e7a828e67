import { describe, expect, it } from 'vitest';
import { HOUR } from '../../core/clock.ts';
import { setting } from '../../core/model/setting.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';

async function tapThrough(person, ...labels) {
  let response = await person.say('/start');
  for (const label of labels) response = await person.tap(label);
  return response;
}

describe('the security screen', () => {
  it('turns a switch off for a set time, and back on', async () => {
    const world = await dispatchWorld();
    const { ann } = world;
    await tapThrough(ann, 'Security', 'Access lists', 'Off for a while', '1 h', 'Approve');
    expect(world.state.switch.get('acl')).toEqual({ on: false, until: world.clock.now() + HOUR });
    expect(ann.chat.text(0)).toContain('Access lists: off until');
    await ann.tap('Turn on');
    expect(world.state.switch.has('acl')).toBe(false);
  });

  it('does not offer CrowdSec where it cannot run, and says why', async () => {
    const { ann, outside } = await dispatchWorld();
    outside.crowdSecProblem = 'CrowdSec is not installed.';
    await tapThrough(ann, 'Security');
    expect(ann.chat.labels()).not.toContain('Bans');
    expect((await ann.tap('CrowdSec')).text).toContain('It cannot be turned on here. CrowdSec is not installed.');
    expect(ann.chat.labels()).toEqual(['Check CrowdSec', 'Back', 'Home']);
    await tapThrough(ann, 'Security', 'Turn everything off', 'Approve');
    await tapThrough(ann, 'Security', 'Master switch', 'Turn on');
    expect(ann.chat.labels()).toContain('Turn access lists on');
    expect(ann.chat.labels().join()).not.toContain('CrowdSec');
  });
});

describe('the settings screen', () => {
  it('changes a setting by taps, and then shows its new value', async () => {
    const world = await dispatchWorld();
    expect((await tapThrough(world.ann, 'Settings', 'Backups to keep')).text).toContain('Now: 14');
    await world.ann.tap('30');
    expect(setting(world.state, 'backup.keep')).toBe('30');
    expect(world.ann.chat.text(0)).toContain('Backups to keep: 30');
  });

  it('has no button for what this Caddy would refuse', async () => {
    const { ann } = await dispatchWorld();
    expect((await tapThrough(ann, 'Settings')).text).toContain('Trusted proxies: none');
    expect(ann.chat.labels()).not.toContain('Trusted proxies');
    expect(ann.chat.labels()).toEqual(
      expect.arrayContaining(['People', 'Alert chats', 'History', 'Caddy', 'Audit log']),
    );
  });
});

describe('DNS credentials', () => {
  const KEYS = { access_key_id: 'AKIAFIRSTANSWER', secret_access_key: 'second-answer-0123' };
  const give = (person) => tapThrough(person, 'Security', 'DNS providers', 'Amazon Route 53', /credentials/);

  it('are asked for one at a time, and none is stored until all are there', async () => {
    const world = await dispatchWorld();
    const { ann } = world;
    expect((await give(ann)).message.title).toBe('Amazon Route 53: Access key id?');
    expect((await ann.say('has spaces')).outcome).toBe('usage');
    expect(await ann.say(KEYS.access_key_id)).toMatchObject({ outcome: 'pending', sensitive: true });
    expect(world.state.dns.size).toBe(0);
    await ann.say(KEYS.secret_access_key);
    expect(world.dnsCredentials.of(world.state, 'route53')).toEqual(KEYS);
    const everything = JSON.stringify([
      ann.chat.messages,
      world.db.all('SELECT * FROM actions'),
      world.db.all('SELECT * FROM audit'),
    ]);
    for (const secret of Object.values(KEYS)) expect(everything).not.toContain(secret);
  });

  it('are not half replaced by a restart, nor mixed with abandoned answers', async () => {
    const world = await dispatchWorld();
    const { ann } = world;
    await world.run('/dns set route53 access_key_id=AKIAOLD secret_access_key=old-secret');
    await give(ann);
    await ann.say(KEYS.access_key_id);
    await world.restart();
    expect((await ann.say(KEYS.secret_access_key)).message.title).toContain('Access key id?');
    await ann.say(KEYS.access_key_id);
    expect(world.dnsCredentials.of(world.state, 'route53')).toEqual(KEYS);

    await give(ann);
    await ann.say('AKIAABANDONED');
    await ann.say('/dns set route53 secret_access_key=third-secret');
    expect(world.dnsCredentials.of(world.state, 'route53')).toEqual({ ...KEYS, secret_access_key: 'third-secret' });
  });

  it('are not offered in a group', async () => {
    const ann = (await dispatchWorld()).inChat(1, 'Ann', 'room');
    expect((await tapThrough(ann, 'Security', 'DNS providers', 'Cloudflare')).text).toContain('private chat');
    expect(ann.chat.labels()).toEqual(['Upgrade Caddy…', 'Back', 'Home']);
  });
});
