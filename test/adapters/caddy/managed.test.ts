import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { probePathBeside } from '../../../adapters/caddy/probe-socket.ts';
import { dataPaths } from '../../../bot/data-paths.ts';
import { managedCaddy, managedCaddyService } from '../../../bot/wiring/managed-caddy.ts';
import { Refusal } from '../../../core/errors.ts';
import { Jobs } from '../../../core/jobs.ts';
import { HUNG_AFTER, STOP_GRACE } from '../../../core/nodes/managed-process.ts';
import { Redactor } from '../../../core/secrets.ts';
import { caddies, newestCaddy } from '../../support/binaries.ts';
import { caddyPidsIn } from '../../support/gatehouse.ts';
import { expectOnlyResets, requestInFlight, steadyLoad } from '../../support/load.ts';
import { eventually, freePort, scratchDirectory, startApp, visit } from '../../support/servers.ts';

const URL = 'https://app.lan/';
const [oldest] = caddies;

/** Runs in real time, and can jump ahead. */
function skippingClock() {
  let skipped = 0;
  const timers = new Set<{ at: number; fire(): void }>();
  const now = () => Date.now() + skipped;
  function after(delay, task) {
    const cancel = () => {
      clearTimeout(real);
      timers.delete(timer);
    };
    const timer = { at: now() + delay, fire: () => [cancel(), task()] };
    const real = setTimeout(timer.fire, delay);
    timers.add(timer);
    return cancel;
  }
  function skip(time) {
    skipped += time;
    for (const timer of [...timers]) if (timer.at <= now()) timer.fire();
  }
  return { clock: { now, after }, skip };
}

/** A managed Caddy that serves one site over HTTPS and HTTP/3, and has a probe socket. */
async function serving(binary = oldest.bin) {
  const paths = dataPaths(scratchDirectory());
  const [app, port] = [await startApp(), await freePort()];
  const probe = probePathBeside(paths.socket('caddy'));
  const log = { debug() {}, info() {}, warn() {}, error() {} };
  const { clock, skip } = skippingClock();
  const managed = managedCaddy({ paths, redactor: new Redactor(), clock, log }, binary);
  onTestFinished(async () => void (await managed.stop()));
  await managed.start();
  const server = (listen, more = {}) => ({
    listen: [listen],
    automatic_https: { disable: true },
    routes: [{ handle: [{ handler: 'reverse_proxy', upstreams: [{ dial: app.address }] }] }],
    ...more,
  });
  const apps = {
    http: {
      servers: {
        https: server(`127.0.0.1:${port}`, { tls_connection_policies: [{}] }),
        probe: server(`unix/${probe}`),
      },
    },
    tls: { certificates: { automate: ['app.lan'] }, automation: { policies: [{ issuers: [{ module: 'internal' }] }] } },
    pki: { certificate_authorities: { local: { install_trust: false } } },
  };
  const config = async () => JSON.parse(await managed.admin.get('/config/'));
  await managed.admin.load(JSON.stringify({ ...(await config()), apps }));
  const site = { visit: (url, options = {}) => visit(url, { port, ...options }) };
  await eventually(async () => expect((await site.visit(URL)).app).toBe('app'));
  return { managed, paths, app, port, probe, site, config, clock, log, skip, pids: () => caddyPidsIn(paths) };
}

function script(source) {
  const file = join(scratchDirectory(), 'caddy');
  writeFileSync(file, `#!/bin/sh\n${source}\n`, { mode: 0o700 });
  return file;
}

describe('an upgrade', () => {
  test('refuses no connection, finishes a request in flight, and moves every socket', async () => {
    const { managed, app, port, probe, site, config, pids } = await serving();
    const [before, old, replaced] = [await config(), managed.status().pid, vi.fn()];
    managed.onReplaced(replaced);
    const finish = await requestInFlight(site, app, URL);
    const load = steadyLoad(site, URL, { keepAlive: false });

    const upgraded = managed.upgradeTo(newestCaddy.bin);
    // The old one unlinks it as it begins to stop.
    await eventually(() => expect(existsSync(probe)).toBe(false));
    const seenMeanwhile = config();
    expect(pids()).toHaveLength(2);
    expect(await finish()).toBe('finished');
    await upgraded;

    const { answers, failed } = await load.stop();
    expectOnlyResets(failed);
    expect(answers.app).toBeGreaterThan(0);
    expect(pids()).toEqual([managed.status().pid]);
    expect(pids()).not.toContain(old);
    expect(readFileSync(`/proc/${pids()[0]}/cmdline`, 'utf8')).toContain(newestCaddy.bin);
    expect(await seenMeanwhile).toEqual(before);
    expect((await site.visit(URL)).headers['alt-svc']).toContain(`h3=":${port}"`);
    expect((await visit('http://app.lan/', { port: undefined, socketPath: probe })).app).toBe('app');
    expect(replaced).toHaveBeenCalledOnce();
    expect(managed.status()).toEqual({ pid: pids()[0], restarts: 0 });
  });

  test('that fails names the cause, and leaves the old one serving and supervised', async () => {
    const { managed, site, pids } = await serving();
    const old = pids();
    const load = steadyLoad(site, URL);
    const failures = [
      ['/no/such/caddy', /ENOENT/],
      [script('echo "Error: unknown module: x" >&2; exit 1'), /did not accept the running config: unknown module: x/],
      [script('[ "$1" = validate ] || exit 7'), /exited with code 7/],
    ] as const;
    for (const [binary, cause] of failures) {
      const error = await managed.upgradeTo(binary).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(Refusal);
      expect(error.message).toMatch(cause);
      expect(error.message).toContain('serves on');
      expect(pids()).toEqual(old);
    }
    expect(await load.stop()).toMatchObject({ failed: [] });

    process.kill(old[0], 'SIGKILL');
    await eventually(async () => expect(await managed.restarted()).toBe(true));
    expect([managed.binary, managed.status().restarts]).toEqual([oldest.bin, 1]);
  });
});

test('a stop waits for requests in flight, but not for ever', async () => {
  const { managed, app, site, skip, pids } = await serving();
  const [finish, neverFinished] = [await requestInFlight(site, app, URL), await requestInFlight(site, app, URL)];
  const stopped = managed.stop();
  await eventually(() => expect(site.visit(URL)).rejects.toThrow('ECONNREFUSED'));
  skip(STOP_GRACE / 3);
  expect(await finish()).toBe('finished');
  skip(STOP_GRACE);
  expect([await stopped, pids(), await neverFinished()]).toEqual([true, [], 'ECONNRESET']);
});

test('one that is silent for 30 s is replaced, no sooner, and with an alert', async () => {
  const { managed, paths, clock, log, skip, pids } = await serving(newestCaddy.bin);
  const [old] = pids();
  skip(2 * HUNG_AFTER);
  expect(await managed.replaceIfHung()).toBe(false);
  rmSync(paths.socket('caddy'));
  for (let silentFor = 0; silentFor < HUNG_AFTER; silentFor += HUNG_AFTER / 5) {
    expect(await managed.replaceIfHung()).toBe(false);
    skip(HUNG_AFTER / 5);
  }

  process.kill(old, 'SIGSTOP');
  const [jobs, titles, reconcile] = [new Jobs(clock, log), [], vi.fn()];
  const alerts = { post: ({ reply }) => titles.push(reply.title) };
  const nodes = { onlyLocal: true, get: () => ({ managed }) };
  managedCaddyService({ clock }, nodes, { reconcile }, { alerts }).start(jobs);
  await eventually(() => expect(reconcile).toHaveBeenCalledOnce());
  await jobs.stop();
  expect(titles).toEqual(['Caddy hung, and was replaced']);
  expect(pids()).toEqual([managed.status().pid]);
  expect(pids()).not.toContain(old);
});
