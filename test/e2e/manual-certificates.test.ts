import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeEachCaddy } from '../support/binaries.ts';
import { makeCertificate, serves, servesLocal, upload } from '../support/certificates.ts';
import { prepareGatehouse, startGatehouse } from '../support/gatehouse.ts';
import { findLeaks } from '../support/leaks.ts';
import { startApp } from '../support/servers.ts';

const TOKEN = 'known0secret0known0secret0known0secret00';
const file = (name, text) => ({ name, bytes: Buffer.from(text) });

describeEachCaddy('with $name', ({ bin }) => {
  test('each host serves its own certificate beside a wildcard, through replacing and removing', async () => {
    const [bot, app] = await Promise.all([startGatehouse({ caddy: bin }), startApp()]);
    const [wild, exact, renewed] = [['*.a.lan'], ['own.a.lan'], ['*.a.lan', 'a.lan']].map((names) =>
      makeCertificate(names),
    );
    await upload(bot, '*.a.lan', wild);
    await bot.run(`/host add *.a.lan ${app.address} tls=manual`);
    for (const name of ['own', 'local']) await bot.run(`/host add ${name}.a.lan ${app.address} tls=internal`);
    await servesLocal(bot, 'own.a.lan');
    await upload(bot, 'own.a.lan', exact);
    await serves(bot, 'any.a.lan', wild);
    await serves(bot, 'own.a.lan', exact);
    await servesLocal(bot, 'local.a.lan');

    await bot.run(`/host add a.lan ${app.address}`);
    expect((await upload(bot, 'own.a.lan', renewed)).text).toContain('It also names a.lan,');
    await serves(bot, 'own.a.lan', renewed);
    await serves(bot, 'any.a.lan', wild);
    expect((await bot.run('/cert show own.a.lan')).data).toMatchObject({
      mode: 'manual',
      names: ['*.a.lan', 'a.lan'],
      days_left: 29,
    });

    await bot.run('/cert remove own.a.lan');
    await serves(bot, 'own.a.lan', wild);
    await bot.run('/undo');
    await serves(bot, 'own.a.lan', renewed);
    expect(
      await findLeaks(
        bot,
        [wild, exact, renewed].map(({ key }) => key.split('\n')[2]),
      ),
    ).toEqual([]);
  });
});

test(
  'a key comes back on another machine with the same master key, and is named as lost with another',
  { tags: ['full'] },
  async () => {
    const [first, app, made] = [await startGatehouse(), await startApp(), makeCertificate(['a.lan'])];
    await first.run(`/host add a.lan ${app.address}`);
    await upload(first, 'a.lan', made);
    await first.run(`/dns set desec token=${TOKEN}`);
    await first.run('/backup now');
    const archive = join(
      first.layout.backups,
      readdirSync(first.layout.backups).find((name) => name.endsWith('.tar.gz')),
    );
    const restore = ['restore', '--file', archive, '--yes'];

    const twin = await prepareGatehouse({
      env: { GATEHOUSE_MASTER_KEY: readFileSync(first.layout.masterKey, 'utf8').trim() },
    });
    expect(await twin.cli(restore)).toMatchObject({ code: 0 });
    await serves(await twin.start(), 'a.lan', made);
    expect((await twin.run('/dns list')).data.providers[0]).toMatchObject({ name: 'desec', configured: true });

    const other = await prepareGatehouse({ channels: ['telegram'] });
    expect(await other.cli(restore)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('certificate key of a.lan'),
    });
    expect(await other.cli([...restore, '--without-secrets'])).toMatchObject({ code: 0 });
    await servesLocal(await other.start(), 'a.lan');

    await other.run('/host remove a.lan');
    const admin = other.admin('telegram');
    const preview = await admin.say('/restore', file('backup.tar.gz', readFileSync(archive)));
    expect(preview.text).toMatch(/different master key.*desec credentials/);
    await admin.press(preview, 'Approve');
    await servesLocal(other, 'a.lan');
    await upload(other, 'a.lan', made);
    await serves(other, 'a.lan', made);
  },
  90_000,
);
