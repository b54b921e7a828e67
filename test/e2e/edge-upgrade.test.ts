import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RELEASE_VERSION } from '../../adapters/caddy/binary/release.ts';
import { caddies, ownCaddy } from '../support/binaries.ts';
import { CORAZA, fakeCaddy, startCaddyDownloads } from '../support/caddy-downloads.ts';
import { isRunning, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { expectOnlyResets, steadyLoad } from '../support/load.ts';
import { eventually, scratchDirectory, startApp } from '../support/servers.ts';

const SITE = 'http://app.localhost';
const [oldCaddy] = caddies;

test.runIf(ownCaddy && caddies.length > 1)(
  "the button on a refused /waf set upgrades Debian's Caddy under load, after downloads that will not do",
  { tags: ['full'], timeout: 180_000 },
  async () => {
    const [app, downloads] = await Promise.all([startApp(), startCaddyDownloads()]);
    // With no Go on PATH, the own build comes from the download service instead of taking minutes.
    const env = { ...downloads.env, PATH: scratchDirectory() };
    const bot = await startGatehouse({ channels: ['telegram'], caddy: oldCaddy.bin, env });
    const admin = bot.admin('telegram');
    const attack = async () => (await bot.visit(`${SITE}/?q=<script>alert(1)</script>`)).status;
    await bot.run(`/host add app.localhost ${app.address} tls=off`);
    await bot.serves(SITE, 'app');
    const status = await admin.say('/status');
    expect(status.text).toContain('Caddy is older than 2.8');
    expect(status.buttons).toContain('Upgrade Caddy…');

    const [oldPid, own] = [bot.caddyPid(), readFileSync(ownCaddy.bin)];
    const load = steadyLoad(bot, SITE, { clients: 2, keepAlive: false });
    for (const [binary, reason] of [
      [own.subarray(0, own.length / 2), 'does not run, and may be incomplete'],
      [readFileSync(oldCaddy.bin), 'is version 2.6.2'],
      [fakeCaddy(RELEASE_VERSION), 'lacks http.handlers.waf'],
      [fakeCaddy(RELEASE_VERSION, [CORAZA]), 'did not accept the running config: loading http app module'],
    ]) {
      downloads.binary = binary;
      const { outcome, text } = await bot.try('/edge upgrade with=waf', { approve: true });
      expect([outcome, text]).toEqual(['failed', expect.stringContaining(reason)]);
      expect([bot.caddyPid(), readdirSync(bot.layout.upgradedCaddy)]).toEqual([oldPid, []]);
    }

    downloads.binary = own;
    const approval = await admin.press(await admin.say('/waf set app.localhost block'), 'Upgrade Caddy…');
    expect(approval.text).toContain(`download service at ${downloads.address}`);
    expect(approval.text).toMatch(/Checksum\W+None/);
    await admin.press(approval, 'Approve');
    const upgraded = await waitForMessage(admin, /Upgraded Caddy from 2.6.2 to 2.11.*Was refused/s);
    expect([isRunning(oldPid), await attack()]).toEqual([false, 200]);
    await admin.press(upgraded, 'Run it now');
    await eventually(async () => expect(await attack()).toBe(403));
    const { answers, failed } = await load.stop();
    expectOnlyResets(failed);
    expect(answers.app).toBeGreaterThan(0);
    expect((await bot.run('/status')).text).not.toContain('older than');

    // CADDY_BIN still names the old one.
    await bot.restart();
    await bot.serves(SITE, 'app');
    expect(await attack()).toBe(403);
  },
);
