import { spawn } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CaddyAdmin } from '../../adapters/caddy/admin.ts';
import { Redactor } from '../../core/secrets.ts';
import { describeEachCaddy } from '../support/binaries.ts';
import { caddyPidsIn, isRunning, startGatehouse } from '../support/gatehouse.ts';
import { expectOnlyResets, requestInFlight, steadyLoad } from '../support/load.ts';
import { eventually, scratchDirectory, startApp } from '../support/servers.ts';

const URL = 'http://app.lan/';
const KEEP = { GATEHOUSE_KEEP_CADDY: 'on' };

async function withSite(options = {}) {
  const [bot, app] = await Promise.all([startGatehouse(options), startApp()]);
  await bot.run(`/host add app.lan ${app.address} tls=off`);
  return { bot, app, pids: () => caddyPidsIn(bot.layout) };
}

async function expectDenyToHold(bot) {
  await bot.run('/acl deny app.lan 127.0.0.1');
  const answers = await Promise.all(Array.from({ length: 40 }, () => bot.visit(URL)));
  expect(answers.filter(({ status }) => status !== 403)).toEqual([]);
}

const probeSocketOf = (bot) => join(bot.layout.run, 'caddy.probe');

describeEachCaddy('a managed $name', ({ bin }) => {
  test('is kept through restarts that refuse and reset nothing, until `gatehouse stop`', {
    tags: ['full'],
  }, async () => {
    const { bot, app, pids } = await withSite({ caddy: bin, env: KEEP });
    const next = await startApp('next');
    // A swap leaves the old address in Caddy's config, though not in the state.
    await bot.run(`/target swap app.lan ${app.address} ${next.address}`);
    const before = pids();
    const load = steadyLoad(bot, URL);

    expect(await bot.stop()).toBe(0);
    await bot.start();
    expect((await bot.run('/edge status')).text).not.toContain('has changed');
    const elsewhere = scratchDirectory();
    copyFileSync(bin, join(elsewhere, 'caddy'));
    Object.assign(bot.env, { CADDY_BIN: 'caddy', PATH: elsewhere, NO_PROXY: 'nas.lan' });
    await bot.stop();
    await bot.start({ cwd: elsewhere });

    const { answers, ...errors } = await load.stop();
    expect([Object.keys(answers), errors, pids()]).toEqual([['next'], { failed: [] }, before]);
    const status = await bot.run('/edge status');
    expect(status.data).toMatchObject({ condition: 'live', loads: 0 });
    expect(status.text).toContain('has changed');

    const during = steadyLoad(bot, URL, { keepAlive: false });
    expect((await bot.run('/edge restart')).text).not.toContain('has changed');
    expectOnlyResets((await during.stop()).failed);
    expect(pids().map((pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8'))).toEqual([
      expect.stringContaining(elsewhere),
    ]);
    expect(bot.output()).not.toMatch(/drift|restarted empty|unreachable/);

    const stopped = await bot.cli(['stop'], { env: { LOG_LEVEL: 'loud' } });
    expect(stopped).toMatchObject({ code: 0, stdout: 'Stopped Gatehouse.\nStopped Caddy.\n' });
    expect([pids(), isRunning(bot.pid)]).toEqual([[], false]);
    expect((await bot.cli(['stop'])).stdout).toContain('not running');
  });

  test('finishes a request in flight at a clean stop', { tags: ['full'] }, async () => {
    const { bot, app, pids } = await withSite({ caddy: bin });
    const finish = await requestInFlight(bot, app, URL);
    const stopped = bot.stop();
    await eventually(() => expect(bot.visit(URL)).rejects.toThrow('ECONNREFUSED'));
    expect(await finish()).toBe('finished');
    expect([await stopped, pids()]).toEqual([0, []]);
  });

  test('is the only one after a lost pid file, a lost socket, or a second start', { tags: ['full'] }, async () => {
    const { bot, pids } = await withSite({ caddy: bin });
    const [first] = pids();
    const directory = join(bot.layout.run, 'caddy');
    await bot.stop('SIGKILL');
    rmSync(join(directory, 'caddy.pid'));
    await bot.start();
    expect(pids()).toEqual([first]);
    await expectDenyToHold(bot);
    await bot.run('/undo');

    await bot.stop('SIGKILL');
    rmSync(bot.layout.run, { recursive: true });
    await bot.start();
    expect([pids().length, isRunning(first)]).toEqual([1, false]);

    // This is what a version that trusted the pid file left behind.
    await bot.stop('SIGKILL');
    const env = { HOME: directory, XDG_DATA_HOME: bot.layout.root, STEPPATH: directory };
    const args = ['run', '--config', join(directory, 'bootstrap.json')];
    const second = spawn(bin, args, { env, detached: true, stdio: 'ignore' });
    const admin = new CaddyAdmin({ socket: bot.layout.socket('caddy') }, new Redactor());
    await eventually(async () => expect(await admin.get('/config/')).not.toContain('apps'));
    await bot.start();
    expect(pids()).toEqual([second.pid]);
    await expectDenyToHold(bot);
  });

  test('is the only one after the bot is killed in a handover', { tags: ['full'] }, async () => {
    const [gate, wrapper] = ['hold', 'caddy'].map((name) => join(scratchDirectory(), name));
    const holdsSuccessor = `case "$3" in *successor*) while [ -e ${gate} ]; do sleep 0.05; done;; esac`;
    writeFileSync(wrapper, `#!/bin/sh\n${holdsSuccessor}\nexec ${bin} "$@"\n`, { mode: 0o700 });
    const { bot, app, pids } = await withSite({ caddy: wrapper, env: KEEP });
    const [old] = pids();
    const load = steadyLoad(bot, URL, { keepAlive: false });
    const killWhen = async (reached) => {
      const restarting = bot.try('/edge restart').catch(() => undefined);
      await eventually(reached);
      await bot.stop('SIGKILL');
      await restarting;
    };

    writeFileSync(gate, '');
    await killWhen(() => expect(pids()).toHaveLength(2));
    await bot.start();
    expect(pids()).toEqual([old]);

    rmSync(gate);
    const finish = await requestInFlight(bot, app, URL);
    // The old one unlinks it as it begins to stop.
    await killWhen(() => expect(existsSync(probeSocketOf(bot))).toBe(false));
    const [, successor] = pids();
    expect(await Promise.all([finish(), bot.start()])).toContain('finished');
    expect(pids()).toEqual([successor]);
    expect((await bot.run('/edge status')).data).toMatchObject({ condition: 'live', loads: 0 });
    expectOnlyResets((await load.stop()).failed);
    expect(existsSync(probeSocketOf(bot))).toBe(true);
    await expectDenyToHold(bot);
  });
});

test('/edge restart replaces a Caddy that hangs', { tags: ['full'] }, async () => {
  const { bot, pids } = await withSite();
  const [hung] = pids();
  process.kill(hung, 'SIGSTOP');
  await bot.run('/edge restart');
  expect([(await bot.visit(URL)).app, pids().length, isRunning(hung)]).toEqual(['app', 1, false]);
});
