import { statSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { hasCrowdSec, startCrowdSec } from '../support/crowdsec.ts';
import { waitForMessage } from '../support/gatehouse.ts';
import { loads, statusFrom, waitForStatus, withSite } from './crowdsec-site.ts';

describe.runIf(hasCrowdSec)('an external CrowdSec', { timeout: 180_000 }, () => {
  test('bans hold through its outage and a restart, with one alert, and careless ones are stopped', async () => {
    const crowdsec = await startCrowdSec();
    const bot = await withSite({ channels: ['telegram'], env: crowdsec.env });
    const admin = bot.admin('telegram');
    await admin.say('/alerts here');
    expect((await bot.run('/ban add 127.0.0.5 duration=1d reason="too curious"')).text).toContain(' off');
    expect((await bot.cli(['doctor'])).stdout).toContain('ok   CrowdSec: Its local API');
    expect((await bot.cli(['doctor'], { env: { CROWDSEC_BOUNCER_KEY: 'not-the-key' } })).stdout).toMatch(
      /FAIL CrowdSec: .*key/i,
    );
    expect(await statusFrom(bot, '127.0.0.5')).toBe(200);
    await bot.run('/security set crowdsec on');
    expect(await statusFrom(bot, '127.0.0.5')).toBe(403);
    expect((await bot.run('/ban list')).text).toMatch(/127.0.0.5\ntoo curious · 23 h/);

    for (const range of ['0.0.0.0/0', '::/0', '128.0.0.0/1']) {
      expect((await bot.try(`/ban add ${range}`, { approve: true })).text).toContain('too much of the internet');
    }
    expect((await bot.try('/ban add 127.0.0.1')).outcome).toBe('pending');
    expect((await bot.try('/ban add ../config')).outcome).toBe('usage');
    expect((await bot.try('/crowdsec install wordpress')).text).toContain('external');
    expect((await bot.try(`/host add api.lan localhost:${crowdsec.port} tls=off`)).text).toContain('local API');
    await bot.run('/ban add 127.0.0.8 duration=1s');
    await waitForStatus(bot, '127.0.0.8', 200);

    await crowdsec.cscli('decisions', 'add', '--range', '0.0.0.0/0');
    await crowdsec.cscli('decisions', 'add', '--range', '127.0.1.0/24');
    await waitForStatus(bot, '127.0.1.3', 403);
    await waitForMessage(admin, /CrowdSec banned 127.0.1.0\/24/);
    expect((await bot.try('/ban remove 127.0.1.3')).text).toContain('part of 127.0.1.0/24');

    await crowdsec.stop();
    await waitForMessage(admin, /CrowdSec is down[\s\S]*does not answer/);
    expect((await bot.run('/ban list')).text).toMatch(/as last seen[\s\S]*127.0.0.5/);
    await bot.restart();
    const statuses = await Promise.all(['127.0.0.5', '127.0.1.3', '127.0.0.6'].map((from) => statusFrom(bot, from)));
    expect(statuses).toEqual([403, 403, 200]);
    expect((await bot.try('/ban add 127.0.0.6')).outcome).toBe('unavailable');
    expect((await bot.run('/crowdsec status')).text).toMatch(/is down[\s\S]*Last error.*ECONNREFUSED/);

    await crowdsec.start();
    await waitForMessage(admin, /CrowdSec recovered/);
    await bot.run('/ban remove 127.0.1.0/24');
    expect(await statusFrom(bot, '127.0.1.3')).toBe(200);
    const countMatching = (pattern) => admin.messages.filter(({ text }) => pattern.test(text)).length;
    expect([countMatching(/CrowdSec is down/), countMatching(/CrowdSec banned/)]).toEqual([1, 1]);

    await crowdsec.cscli('bouncers', 'delete', 'gatehouse');
    expect((await bot.run('/crowdsec status')).text).toContain('rejects the bouncer key');
    for (const name of ['CROWDSEC_BOUNCER_KEY', 'CROWDSEC_MACHINE_PASSWORD']) {
      expect(bot.output()).not.toContain(crowdsec.env[name]);
    }
  });

  test("the community's 50,000 bans are enforced, and a restart rewrites none and reloads nothing", {
    tags: ['full'],
  }, async () => {
    const crowdsec = await startCrowdSec();
    const db = new Sqlite(crowdsec.database);
    db.exec(`
      WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 49999)
      INSERT INTO decisions (created_at, updated_at, until, scenario, type, scope, value, origin, simulated)
      SELECT datetime(), datetime(), datetime('now', '+2 days'), 'community', 'ban', 'Ip',
             '127.1.' || (i / 250) || '.' || (i % 250 + 1), 'CAPI', 0 FROM n`);
    db.close();
    const bot = await withSite({ env: crowdsec.env });
    await bot.run('/security set crowdsec on');
    expect([await statusFrom(bot, '127.1.199.250'), await statusFrom(bot, '127.2.0.1')]).toEqual([403, 200]);
    expect((await bot.run('/ban list')).text).toMatch(/^No bans made here[\s\S]*50,000 more/);

    const file = join(bot.layout.logs, 'bans', '127.1.0.1');
    const written = statSync(file).mtimeMs;
    await bot.restart('SIGKILL');
    await bot.run('/ban remove 127.1.0.2');
    expect(await statusFrom(bot, '127.1.0.2')).toBe(200);
    expect([statSync(file).mtimeMs, await loads(bot)]).toEqual([written, 0]);
  });
});
