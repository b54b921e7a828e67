import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { startBot } from './rig/bot.ts';
import { megabytes, range, seconds, timed, whole } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { pause } from './rig/scale.ts';
import { spread, startUpstream } from './rig/upstreams.ts';
import { riseInMemory } from './rig/usage.ts';

const HOSTS = 1000;
const DATA = 100e6;

part('Backing up and restoring', async (report) => {
  const { addresses } = await startUpstream(spread(HOSTS, 20));
  const bot = await startBot(addresses, {}, { tls: 'internal' });
  const certificates = () => readdirSync(join(bot.layout.root, 'caddy/certificates/local')).length;
  await vi.waitFor(() => expect(certificates()).toBe(HOSTS), { timeout: 120_000, interval: 500 });
  await pause(3);

  let name;
  const backup = await timed(async () => ({ name } = (await bot.run('/backup now')).data));
  const empty = join(bot.directory, 'empty.yaml');
  writeFileSync(empty, 'hosts: []\ngroups: []\n');
  expect((await bot.cli(['exec', '--yes', '--file', empty, '/config apply'])).code).toBe(0);
  await pause(1);
  const restore = await timed(() => bot.run(`/restore ${name}`));
  expect((await bot.run('/status')).data.hosts).toBe(HOSTS);

  for (const [what, took] of Object.entries({ Backup: backup, Restore: restore })) {
    report.figure({ measure: `${what} with 1,000 hosts`, gatehouse: seconds(took), goal: '3 s', held: took <= 3000 });
  }
  report.counted(
    'One of each, from the exec socket to the reply, with a certificate for every host. All hosts are removed in ' +
      'between. The restore includes its preview, its safety backup and the load into Caddy.',
  );
});

for (const files of [1, 10_000]) {
  const shape = files === 1 ? 'one file' : `${whole(files)} files`;

  part(`100 MB of Caddy data in ${shape}`, async (report) => {
    const bot = await startBot((await startUpstream(spread(10, 1))).addresses);
    await bot.run('/backup now');
    for (const index of range(files)) {
      const directory = join(bot.layout.root, 'caddy/filler', String(index % 100));
      mkdirSync(directory, { recursive: true });
      writeFileSync(join(directory, String(index)), randomBytes(DATA / files));
    }
    const rise = await riseInMemory(bot.pid, async () => {
      const { name } = (await bot.run('/backup now')).data;
      await bot.run(`/restore ${name}`);
    });
    report.figure({
      measure: `Memory added by 100 MB in ${shape}`,
      gatehouse: megabytes(rise),
      goal: '50 MB at most',
      held: rise <= 50e6,
    });
    report.counted(
      "The bot's peak resident size over a backup and then a restore of random bytes, less its size after a backup without them.",
    );
  });
}
