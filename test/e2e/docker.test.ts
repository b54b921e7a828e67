import { chmodSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { API_TOKEN, apiAt } from '../support/api.ts';
import { container, startEngine } from '../support/docker.ts';
import { PLATFORMS, startGatehouse } from '../support/gatehouse.ts';
import { eventually, scratchDirectory, startApp } from '../support/servers.ts';

const SLOW = { timeout: 90_000 };

test('Docker is left alone until someone asks, and Expose serves a container from either chat', SLOW, async () => {
  const [web, wiki] = await Promise.all([startApp('web'), startApp('wiki')]);
  const local = await startEngine([container('web', { ports: [[80, web.port]] })]);
  const other = await startEngine([container('wiki', { ports: [[22], [3000, wiki.port]] })], { tcp: true });
  const env = { GATEHOUSE_DOCKER_HOSTS: `local=${local.url},other=${other.url}` };
  const bot = await startGatehouse({ channels: PLATFORMS, env });
  const [ann, bob] = PLATFORMS.map((channel) => bot.admin(channel));
  await bot.run('/status');
  expect((await bot.try(`/docker list ${other.url}`)).text).toContain('never by an address');
  expect((await bot.try('/docker list elsewhere')).outcome).toBe('not-found');
  expect((await bot.telegram.person(7).say('/docker list')).text).not.toContain('web');
  expect([local.connections, other.connections]).toEqual([0, 0]);

  const listed = await ann.say('/docker list local');
  expect(listed.text).toContain(`${web.port}→80`);
  expect(other.connections).toBe(0);
  expect((await ann.press(listed, 'Expose web')).text).toContain('What is the site called?');
  expect((await ann.say('web.localhost')).text).toMatch(/Added web\.localhost[\s\S]*shares no network/);
  await bot.serves('https://web.localhost/', 'web');

  expect((await bob.press(await bob.say('/docker list'), 'Expose wiki')).text).toContain(
    'Your other hosts end in .localhost',
  );
  const ports = await bob.say('wiki.localhost');
  expect((await bob.press(ports, 'Port 3000')).text).toContain('Added wiki.localhost');
  await bot.serves('https://wiki.localhost/', 'wiki');

  local.containers = [
    container('bot', { ports: [[9180, bot.ports.api]] }),
    container('ui', { ports: [[9443, web.port]] }),
  ];
  expect((await bot.try('/docker expose bot bot.localhost')).outcome).toBe('conflict');
  expect((await bot.run('/docker expose ui ui.localhost')).text).toContain('self-signed');
  expect(new Set([...local.requests, ...other.requests])).toEqual(new Set(['GET /containers/json']));
});

test(
  'a timeout, a missing socket, no permission and rootless Docker each have their words, and 503',
  SLOW,
  async () => {
    const [slow, closed, runtime] = [await startEngine([], { tcp: true }), await startEngine([]), scratchDirectory()];
    slow.handler = () => {};
    chmodSync(dirname(closed.socket), 0o755);
    chmodSync(closed.socket, 0);
    // Root may open anything, so a bot that runs as root is told when to stop being root.
    const preload = join(runtime, 'unprivileged.cjs');
    writeFileSync(preload, "process.on('SIGUSR2', () => process.geteuid() || process.seteuid(65534));");
    const bot = await startGatehouse({
      env: {
        GATEHOUSE_API_TOKEN: API_TOKEN,
        GATEHOUSE_DOCKER_HOSTS: `slow=${slow.url},closed=${closed.url},gone=unix://${runtime}/gone.sock`,
        XDG_RUNTIME_DIR: runtime,
        NODE_OPTIONS: `--require ${preload}`,
      },
    });
    const fails = async (server, words) =>
      expect(await apiAt(bot.ports.api).command(`/docker list ${server}`)).toMatchObject({
        status: 503,
        body: { error: 'unavailable', message: expect.stringMatching(words) },
      });

    await Promise.all([fails('slow', /timed out/), fails('gone', /no socket at .*gone\.sock/)]);
    writeFileSync(join(runtime, 'docker.sock'), '');
    await fails('gone', `rootless Docker.*GATEHOUSE_DOCKER_HOSTS=gone=unix://${runtime}/docker.sock`);
    rmSync(join(runtime, 'docker.sock'));
    process.kill(bot.pid, 'SIGUSR2');
    await eventually(() =>
      fails('closed', `no permission.*usermod -aG.*group_add: \\["${statSync(closed.socket).gid}"\\]`),
    );
  },
);
