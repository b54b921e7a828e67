import { describe, expect, test } from 'vitest';
import { MINUTE } from '../../core/clock.ts';
import { crawl } from '../support/crawler.ts';
import { container, startEngine } from '../support/docker.ts';
import { PLATFORMS, startGatehouse } from '../support/gatehouse.ts';
import { eventually, freePort, scratchDirectory, startApp } from '../support/servers.ts';

/** An installation with something of every kind, where each outside address leads to a closed port on loopback. */
async function scratchInstallation(platform, role) {
  const [app, other, closed] = await Promise.all([startApp(), startApp('other'), freePort()]);
  const engine = await startEngine([container('wiki', { ports: [[80, other.port, '127.0.0.1']] })]);
  const env = {
    PATH: scratchDirectory(),
    HTTPS_PROXY: `http://127.0.0.1:${closed}`,
    GATEHOUSE_DOCKER_HOSTS: `local=${engine.url}`,
  };
  const bot = await startGatehouse({ channels: [platform], env });
  const person = bot[platform].person(3003);
  const spare = await startApp('spare');
  const entities = [
    `/host add app.localhost ${app.address}`,
    `/target add app.localhost ${other.address}`,
    `/route add app.localhost /api app.localhost`,
    `/host add down.localhost 127.0.0.1:${closed} tls=off`,
    '/acl allow down.localhost lan',
    '/acl deny down.localhost 203.0.113.9 path=/keys',
    '/route respond down.localhost /admin 403',
    '/redirect add old.localhost https://app.localhost',
    '/host maintenance old.localhost on',
    '/cert add *.localhost tls=internal',
    '/host set old.localhost tls=wildcard',
  ];
  const people = [`/user add ${person.id} ${role}`, `/user add ${platform}:4004 viewer`];
  for (const line of [...entities, ...people, '/backup now']) await bot.run(line);
  await eventually(async () => expect((await bot.run('/host show down.localhost')).data.condition).toBe('down'));

  const { yaml } = (await bot.run('/config export')).data;
  const config = { name: 'gatehouse.yaml', bytes: Buffer.from(yaml) };
  const list = async (command) => Object.values((await bot.run(command)).data)[0];
  async function reset() {
    await bot.run('/config apply', {
      uploads: [{ name: config.name, read: async (offset) => config.bytes.subarray(offset) }],
    });
    for (const line of people) await bot.run(line);
    for (const { subject } of await list('/silence list')) await bot.run(`/silence remove ${subject}`);
    const [kept, ...more] = (await list('/backup list')).reverse();
    for (const { name } of more) await bot.run(`/backup remove ${name}`);
    if (!kept) await bot.run('/backup now');
  }

  const answers = {
    ...{ _search: 'app', domain: 'new.localhost', upstream: spare.address, address: spare.address, new: spare.address },
    ...{
      aliases: 'www.localhost',
      email: 'admin@example.com',
      ca: `https://127.0.0.1:${closed}/acme`,
      max_body: '10MB',
    },
    ...{ request_header: 'X-Theme: dark', response_header: 'X-Theme: dark', path: '/app', message: 'Back soon' },
    ...{ url: `http://127.0.0.1:${spare.port}/check`, range: '203.0.113.0/24', ip: '203.0.113.7', rule: '942100' },
    ...{ user: 'guest', password: 'a-long-password', 'user add user': `${platform}:5005`, weight: '2' },
    ...{ expect: '2xx', body: 'name', interval: '30s', timeout: '3s', grace: '10s', duration: '1h', for: '1h' },
    ...{ 'group add name': 'pool', days: 'mon', from: '03:00', to: '04:00', cron: '0 4 * * *', keep: '7' },
    ...{ 'auth except from': '203.0.113.0/24', 'auth except method': 'GET', status: '404' },
    'cert add domain': '*.new.localhost',
    'config apply file': config,
    'config import file': {
      name: 'Caddyfile',
      bytes: Buffer.from(`http://imported.localhost {\n\treverse_proxy ${spare.address}\n}\n`),
    },
  };
  // Where a form asks for something that exists, its buttons are pressed instead.
  const answerTo = (command, field) =>
    field === 'domain' && !/ (add|expose)$/.test(command)
      ? undefined
      : (answers[`${command} ${field}`] ?? answers[field]);
  return { bot, person, reset, answerTo };
}

describe.each(PLATFORMS)('on %s, every button', { tags: ['full'], timeout: 15 * MINUTE }, (platform) => {
  test.each([
    ['viewer', 30],
    ['operator', 100],
    ['admin', 150],
  ])('that a %s can reach works, leads on and shows no syntax', async (role, screens) => {
    const installation = await scratchInstallation(platform, role);
    const { problems, reached, presses } = await crawl(installation);
    console.log(`${platform} ${role}: ${presses} presses, ${reached.length} screens`);
    expect(problems).toEqual([]);
    expect(reached.length).toBeGreaterThanOrEqual(screens);
    expect(installation.bot.output()).not.toContain('A command failed');
  });
});
