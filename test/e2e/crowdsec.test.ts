import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { crowdSecPid, hasCrowdSec, managedEnv, programOf, startHub } from '../support/crowdsec.ts';
import { isRunning, prepareGatehouse, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, scratchDirectory, startApp } from '../support/servers.ts';
import { loads, statusFrom, withSite } from './crowdsec-site.ts';

/** Repeats until it gets a 403, as CrowdSec starts to read the log a moment after its API is up. */
function requestUntilBanned(bot, options, path = (attempt) => `/admin${attempt}`) {
  let attempt = 0;
  return eventually(async () => {
    expect((await bot.visit(`http://app.lan${path(attempt++)}`, options)).status).toBe(403);
  }, 60_000);
}

function script(text) {
  const path = join(scratchDirectory(), 'wrapper');
  writeFileSync(path, `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  return path;
}

describe.runIf(hasCrowdSec)('a managed CrowdSec', { timeout: 180_000 }, () => {
  test('bans a prober by its own scenario, tells the chat, unbans at a press, and outlives the bot', async () => {
    const hub = await startHub();
    const bot = await withSite({ channels: ['telegram'], env: managedEnv(hub) });
    const admin = bot.admin('telegram');
    await admin.say('/alerts here');
    const refusal = await admin.say('/ban add 127.0.0.5');
    expect(refusal.text).toContain('switched off');
    const starting = await admin.press(await admin.press(refusal, 'CrowdSec switch'), 'Turn on');
    expect(starting.text).toMatch(/starting/i);
    await eventually(() => expect(starting.text).not.toMatch(/starting/i), 60_000);
    expect((await bot.cli(['doctor'])).stdout).toContain('ok   CrowdSec: It is running');
    const { checks } = (await bot.run('/crowdsec status')).data;
    expect(checks.map(({ name, state }) => `${name} ${state}`)).toEqual(
      ['Binary', 'Config', 'Process', 'API', 'Credentials', 'Bouncer'].map((name) => `${name} ok`),
    );
    expect(hub.app.requests).toEqual([]);

    const loadsBefore = await loads(bot);
    await requestUntilBanned(bot, { from: '127.0.0.5' });
    expect(await statusFrom(bot, '127.0.0.6')).toBe(200);
    const alert = await waitForMessage(admin, /CrowdSec banned 127.0.0.5[\s\S]*crowdsecurity\/http-/);
    expect((await bot.run('/crowdsec alerts')).text).toMatch(/127.0.0.5\ncrowdsecurity\/http-/);
    await admin.press(await admin.press(alert, 'Unban'), 'Approve');
    expect(await statusFrom(bot, '127.0.0.5')).toBe(200);
    expect(await loads(bot)).toBe(loadsBefore);
    expect((await bot.run('/traffic app.lan')).data.client_errors).toBeGreaterThan(0);

    await bot.run('/settings set trusted_proxies 127.0.0.9');
    await requestUntilBanned(bot, { from: '127.0.0.9', headers: { 'x-forwarded-for': '2001:db8::7' } });
    expect((await bot.run('/ban list 2001:db8::7')).text).toContain('is banned');
    expect(await statusFrom(bot, '127.0.0.9')).toBe(200);

    const home = join(bot.layout.root, 'crowdsec');
    const machine = readFileSync(join(home, 'machine.yaml'), 'utf8');
    const api = /url: http:..(.*)/.exec(machine)[1];
    expect((await bot.try(`/host add api.lan ${api} tls=off`)).text).toContain("CrowdSec's local API");
    expect(statSync(join(home, 'machine.yaml')).mode & 0o077).toBe(0);

    await admin.press(await admin.press(await admin.say('/security'), 'Bans'), 'Ban an address');
    await admin.say('127.0.0.7');
    expect((await admin.say('/ban list')).buttons).toContain('Unban 127.0.0.7');
    const first = crowdSecPid(bot);
    await bot.stop('SIGKILL');
    expect(await statusFrom(bot, '127.0.0.7')).toBe(403);
    await bot.start();
    await bot.run('/security set crowdsec on');
    expect(crowdSecPid(bot)).toBe(first);

    await bot.stop();
    expect(isRunning(first)).toBe(false);
    // The pid has gone to some other process, and the bouncer is no longer known.
    const stale = { pid: process.pid, identity: 'another', fingerprint: 'another' };
    writeFileSync(join(bot.layout.run, 'crowdsec/crowdsec.pid'), JSON.stringify(stale));
    writeFileSync(join(home, 'bouncer.key'), 'forgotten');
    await bot.start();
    await eventually(async () => expect((await bot.run('/status')).text).toContain('Managed. '), 60_000);
    expect(await statusFrom(bot, '127.0.0.7')).toBe(403);

    const last = crowdSecPid(bot);
    await bot.run('/security set crowdsec off');
    expect(await statusFrom(bot, '127.0.0.7')).toBe(200);
    await eventually(() => expect(isRunning(last)).toBe(false));
    expect(bot.output()).not.toContain(/password: "(.*)"/.exec(machine)[1]);
  });

  test('installs presets that then ban, and rolls back one that does not load or start', {
    tags: ['full'],
  }, async () => {
    const hub = await startHub();
    const scenario = (name, filter) =>
      `type: trigger\nname: ${name}\ndescription: A test\nfilter: ${filter}\ngroupby: evt.Meta.source_ip\nlabels:\n  remediation: true\n`;
    const list = `data:\n  - source_url: ${hub.url}/words\n    dest_file: words.txt\n    type: string\n`;
    hub.rules = {
      'test/plans': scenario('test/plans', `evt.Meta.http_path in File('words.txt')`) + list,
      'test/patterned': `name: test/patterned\nfilter: 'false'\ngrok:\n  pattern: '%{SYSLOGBASE2}'\n  apply_on: message\n`,
      'test/broken': scenario('test/broken', 'evt.((('),
      'test/fatal': scenario('test/fatal', 'evt.Meta.http_path == "/none"'),
    };
    hub.collections = { 'test/patterned': { parsers: ['test/patterned'], scenarios: ['test/plans'] } };
    const bot = await prepareGatehouse({ env: managedEnv(hub) });
    const rules = join(bot.layout.root, 'crowdsec/rules');
    bot.env.CROWDSEC_BIN = script(
      `[ $# = 2 ] && [ -e ${rules}/scenarios/fatal.yaml ] && echo 'out of luck' && exit 1\nexec ${programOf('crowdsec')} "$@"`,
    );
    await bot.start();
    await bot.run(`/host add app.lan ${(await startApp()).address} tls=off`);
    for (const name of ['wordpress', 'nextcloud']) {
      expect((await bot.run(`/crowdsec install ${name}`)).text).toMatch(/Installed[\s\S]* off/);
    }
    expect(hub.app.requests).toEqual([]);
    await bot.run('/security set crowdsec on');

    const before = readdirSync(rules, { recursive: true }).sort();
    expect((await bot.try('/crowdsec install test/broken')).text).toMatch(/not installed[\s\S]*test\/broken/);
    expect((await bot.try('/crowdsec install test/fatal')).text).toMatch(/not installed[\s\S]*out of luck/);
    expect((await bot.try('/crowdsec install test/plan')).text).toContain('test/plans');
    expect(readdirSync(rules, { recursive: true }).sort()).toEqual(before);
    expect((await bot.run('/status')).text).toContain('Managed. 0 bans');

    await bot.run('/crowdsec install test/plans');
    await requestUntilBanned(bot, { from: '127.0.0.5' }, () => '/secret-plans');
    expect((await bot.run('/ban list')).text).toContain('test/plans');
    await bot.run('/crowdsec install test/patterned');
    const { presets } = (await bot.run('/crowdsec presets')).data;
    const installed = presets.filter((preset) => preset.installed).map(({ name }) => name);
    expect(installed).toEqual(['web', 'wordpress', 'nextcloud', 'test/plans', 'test/patterned']);
  });

  test('is refused without its program, and runs on if the central API cannot be joined', async () => {
    const asked = join(scratchDirectory(), 'asked');
    const cscli = script(
      `case "$*" in *"capi register"*) touch ${asked}; echo 'no route' >&2; exit 1;; esac\nexec ${programOf('cscli')} "$@"`,
    );
    const crowdsec = join(scratchDirectory(), 'crowdsec');
    const env = {
      ...managedEnv(await startHub()),
      CROWDSEC_BIN: crowdsec,
      CSCLI_BIN: cscli,
      CROWDSEC_CENTRAL_API: 'on',
    };
    const bot = await startGatehouse({ env });
    expect((await bot.try('/security set crowdsec on')).text).toContain('CROWDSEC_BIN');
    expect((await bot.run('/crowdsec status')).text).toMatch(/is off[\s\S]*not found/);

    await bot.stop();
    bot.env.CROWDSEC_BIN = programOf('crowdsec');
    await bot.start();
    await bot.run('/security set crowdsec on');
    expect(existsSync(asked)).toBe(true);
    expect((await bot.run('/crowdsec status')).text).toMatch(/Central API\nNot joined.*no route/);
  });
});
