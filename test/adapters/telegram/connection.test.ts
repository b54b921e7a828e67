import { Api } from 'grammy';
import { expect, test } from 'vitest';
import { eventually } from '../../support/servers.ts';
import { done, gate, note, startBot } from './harness.ts';

const down = (platform, detail) =>
  eventually(() => expect(platform.connection()).toEqual({ state: 'down', detail: expect.stringMatching(detail) }));

test('it connects under its name and sets its menu', async () => {
  const { telegram, platform } = await startBot();
  expect(platform.connection()).toEqual({ state: 'connected', detail: '@GatehouseBot' });
  expect(telegram.menu).toEqual([{ command: 'status', description: 'Is everything working?' }]);
  expect(await platform.startLink('AB-12')).toBe('https://t.me/GatehouseBot?start=AB-12');
});

test.each(['1:revoked-secret', 'half-a-secret'])('the bad token %s is explained, and logged once', async (token) => {
  const { platform, clock, logged } = await startBot(undefined, { token });
  await down(platform, /TELEGRAM_BOT_TOKEN/);
  await eventually(() => expect(clock.waits.slice(0, 3)).toEqual([500, 1000, 2000]));
  expect(logged).toHaveLength(1);
});

test('what is typed during an outage is answered after it', async () => {
  const { telegram, platform, ann } = await startBot();
  telegram.setReachable(false);
  const answer = ann.say('/status');
  await down(platform, /cannot be reached \(ECONNRESET\).*network/);
  telegram.setReachable(true);
  expect((await answer).text).toContain('/status');
  expect(platform.connection().state).toBe('connected');
});

test('another poller is reported until a poll gets through', async () => {
  const { telegram, platform, ann } = await startBot();
  await new Api(telegram.token, { apiRoot: telegram.apiRoot }).getUpdates();
  await telegram.ready();
  await down(platform, /Another program is polling/);
  await ann.say('/status');
  expect(platform.connection().state).toBe('connected');
});

test('a webhook is reported and left in place', async () => {
  const { telegram, platform, called } = await startBot();
  telegram.setWebhook('https://hook.invalid');
  await down(platform, /has a webhook/);
  telegram.setWebhook('');
  await telegram.ready();
  expect(platform.connection().state).toBe('connected');
  expect(called('deleteWebhook')).toEqual([]);
});

test('stopping waits for neither the poll, a stuck command nor a paced message', async () => {
  const { telegram, platform, ann, clock } = await startBot(() => gate().opened);
  clock.now = () => 0;
  ann.send('/stuck');
  await telegram.ready();
  for (const nonce of 'abc') await platform.send('1001', note('Alert'), { nonce });
  const paced = platform.send('1001', note('Alert'), { nonce: 'd' }).catch((error) => error.message);
  await platform.stop();
  expect(await paced).toContain('shutting down');
  expect(platform.connection()).toEqual({ state: 'down', detail: 'Stopped' });
});

test('stopping lets an answer that is under way arrive', async () => {
  const slow = gate();
  const clock = { waits: [], now: () => 0, after: () => () => {} };
  const { telegram, platform, ann } = await startBot(() => slow.opened.then(() => done('Saved')), { clock });
  ann.send('/host add');
  await telegram.ready();
  const stopped = platform.stop();
  slow.open();
  await stopped;
  expect(ann.messages).toMatchObject([{ text: '✅ Saved' }]);
});
