import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { copyCheckout, git } from '../support/checkout.ts';
import { eventually, freePort, scratchDirectory, startApp, visit } from '../support/servers.ts';
import { launch, run, shellEnv } from './shell.ts';

const FETCHING_CADDY = 300_000;

test('a tarball packed in a fresh clone installs globally and runs without the clone', async () => {
  const [clone, prefix] = [copyCheckout(scratchDirectory()), scratchDirectory()];
  const commit = git(clone, 'rev-parse', 'HEAD');
  writeFileSync(join(clone, '.env'), 'TELEGRAM_BOT_TOKEN=private');
  const [{ filename, files }] = JSON.parse(await run(['npm', 'pack', '--json'], { cwd: clone }));
  const shipped = /^(dist\/[^.]|adapters\/caddy\/build\/|package\.json$|README|LICEN[CS]E)/;
  expect(files.map(({ path }) => path).filter((path) => !shipped.test(path))).toEqual([]);

  await run(['npm', 'install', '--global', '--prefix', prefix, join(clone, filename)], { cwd: prefix });
  rmSync(clone, { recursive: true });
  expect(existsSync(join(prefix, 'lib/node_modules/gatehouse/adapters/caddy/build/build.sh'))).toBe(true);
  await runsTheMainJob(join(prefix, 'bin/gatehouse'), commit);
});

test('an install from a git URL builds itself and runs', async () => {
  const [repository, project] = [copyCheckout(scratchDirectory()), scratchDirectory()];
  writeFileSync(join(project, 'package.json'), '{}');
  await run(['npm', 'install', `git+file://${repository}`], { cwd: project });
  await runsTheMainJob(join(project, 'node_modules/.bin/gatehouse'), git(repository, 'rev-parse', 'HEAD'));
});

test('a global install from a git URL, which npm cannot do, names the way that works', async () => {
  const [repository, prefix] = [copyCheckout(scratchDirectory()), scratchDirectory()];
  const install = run(
    ['npm', 'install', '--global', '--loglevel=error', '--prefix', prefix, `git+file://${repository}`],
    { cwd: prefix },
  );
  await expect(install).rejects.toThrow('Run `npm pack');
});

/** In an empty home and with no CADDY_BIN: gets Caddy, proxies an app, and tells when the app dies. */
async function runsTheMainJob(gatehouse, commit) {
  const home = scratchDirectory();
  const cwd = join(home, 'work');
  mkdirSync(cwd);
  const [app, port] = [await startApp(), await freePort()];
  const env = {
    PATH: shellEnv.PATH,
    HOME: home,
    GATEHOUSE_BIND: '127.0.0.1',
    GATEHOUSE_HTTP_PORT: String(await freePort()),
    GATEHOUSE_HTTPS_PORT: String(port),
    GATEHOUSE_API_LISTEN: `127.0.0.1:${await freePort()}`,
    CADDY_RELEASES_URL: `http://127.0.0.1:${await freePort()}/nobody`,
  };
  const cli = (...args) => run([gatehouse, ...args], { cwd, env });
  expect(await cli('--version')).toContain(commit);

  const bot = launch([gatehouse], { cwd, env });
  await eventually(() => cli('exec', '/whoami'), FETCHING_CADDY);
  await cli('exec', `/host add app.localhost ${app.address}`);
  await eventually(async () => expect((await visit('https://app.localhost', { port })).app).toBe('app'));
  await app.stop();
  await eventually(() => expect(bot.output()).toContain('app.localhost is down'), 60_000);
  await cli('exec', '/backup now');
  expect(readdirSync(cwd)).toEqual(['data']);
  expect(await bot.stop()).toBe(0);
}
