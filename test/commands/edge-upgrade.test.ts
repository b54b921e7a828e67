import { expect, it } from 'vitest';
import { z } from 'zod';
import { ErrorReplies } from '../../bot/dispatch/errors.ts';
import { command } from '../../core/chat/command.ts';
import { SECOND } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import { UpgradeFailed, upgradeButton } from '../../core/nodes/upgrade.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';

const ADD = '/cert add *.example.com';

/** Its Caddy lacks the module that `ADD` needs. */
async function withUpgrade() {
  const world = await dispatchWorld();
  const { outside } = world;
  await world.run('/dns set gandi bearer_token=a-long-secret-token');
  const upgrade = {
    ...{ kind: 'automatic', runningVersion: '2.6.2', source: 'From downloads.test', checksum: undefined },
    runs: 0,
    async run() {
      upgrade.runs++;
      outside.features = new Set(['dns gandi', 'native_h2c']);
      return '2.11.9';
    },
  };
  outside.planUpgrade = (plugins) => ({ ...upgrade, plugins });
  return { world, ann: world.ann, outside, upgrade };
}

it('leads from a refusal through an approval to the command that was refused, also across a restart', async () => {
  const { world, ann, upgrade } = await withUpgrade();
  expect((await ann.say(ADD)).outcome).toBe('unavailable');
  await world.restart();
  const { text } = await ann.tap('Upgrade Caddy…');
  expect(text).toMatch(/Upgrade Caddy 2.6.2\?.*Source: From downloads.test\nChecksum: None.*Plugins: gandi/s);
  expect(upgrade.runs).toBe(0);

  expect((await ann.tap('Approve')).text).toMatch(/from 2.6.2 to 2.11.9.*Was refused: cert add \*.example.com/s);
  expect(world.state.wildcard.size).toBe(0);
  await ann.tap('Run it now');
  expect([...world.state.wildcard.keys()]).toEqual(['*.example.com']);
});

it('stores the refused command without its secrets and files', async () => {
  const { actions } = (await dispatchWorld()).running;
  const schema = z.string();
  const args = { name: { schema }, token: { schema, secret: true }, file: { schema, file: { limit: 1 } } };
  const context = {
    ...{ role: 'admin', request: { place: { channel: 'telegram' } }, command: command({ name: 'a b', args }) },
    given: { name: 'kept', token: 'hush', file: 'upload-1' },
  };
  const errors = new ErrorReplies({ error: (_, reply) => reply }, actions);
  const { message } = errors.reply(context, new Refusal('unavailable', 'No WAF.', [upgradeButton('waf')]));
  expect(actions.find(message.buttons[0].args.retry)).toEqual({ kind: 'run', command: 'a b', args: { name: 'kept' } });
});

it('tells a script the command, and wants its approval too', async () => {
  const { world, upgrade } = await withUpgrade();
  const script = world.local('exec');
  expect((await script.say(ADD)).text).toContain('Run: /edge upgrade with=gandi\n');
  expect((await script.say('/edge upgrade with=gandi')).outcome).toBe('pending');
  expect(upgrade.runs).toBe(0);
  expect((await world.run('/edge upgrade with=gandi')).data).toEqual({ upgraded: true, version: '2.11.9' });
});

it('is for admins, and takes only names from the catalogue', async () => {
  const { world, ann } = await withUpgrade();
  expect((await world.olga.say('/edge upgrade')).outcome).toBe('denied');
  for (const name of ['example.test/plugin', 'ovh@v1.0.0', 'waf,-u'])
    expect((await ann.say(`/edge upgrade with=${name}`)).outcome).toBe('usage');
});

it('asks again if the source has changed since the preview', async () => {
  const { ann, upgrade } = await withUpgrade();
  await ann.say('/edge upgrade');
  upgrade.source = 'From elsewhere.test';
  expect((await ann.tap('Approve')).text).toMatch(/look again.*elsewhere.test/s);
  expect(upgrade.runs).toBe(0);
});

it('shows how long a step has lasted, and offers no retry after a failure', async () => {
  const { world, ann, upgrade } = await withUpgrade();
  upgrade.run = async (onStep) => {
    onStep('Building');
    await world.clock.advance(31 * SECOND);
    throw new UpgradeFailed('the build failed');
  };
  await ann.say(ADD);
  await ann.tap('Upgrade Caddy…');
  const shown = [];
  const progress = ({ title, footer }) => shown.push([title, footer]);
  const { outcome, text } = await ann.send(ann.chat.pressOf('Approve'), { progress });
  await world.clock.advance(60 * SECOND);
  expect(shown).toEqual([
    ['Building…', undefined],
    ['Building…', '30 s'],
  ]);
  expect([outcome, ann.chat.labels()]).toEqual(['failed', ['Back']]);
  expect(text).toContain('The build failed');
});

it('gives the steps for a Caddy that it does not run', async () => {
  const { ann, outside } = await withUpgrade();
  outside.planUpgrade = () => ({ kind: 'manual', steps: ['Build it.', 'Start it.'] });
  await ann.say(ADD);
  expect((await ann.tap('Upgrade Caddy…')).text).toContain('1. Build it.\n2. Start it.');
  expect(ann.chat.labels()).toContain('Run it now');
});

it('offers a restart if the binary has what the running Caddy lacks', async () => {
  const { ann, outside } = await withUpgrade();
  outside.planUpgrade = () => ({ kind: 'needless', version: '2.11.9' });
  outside.features = new Set(['native_h2c']);
  expect((await ann.say('/edge upgrade')).text).toContain('needs no upgrade');
  expect((await ann.say('/edge upgrade with=gandi')).text).toContain('is not running yet');
  expect(ann.chat.labels()).toContain('Restart Caddy…');
});
