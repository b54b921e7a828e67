import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MINUTE } from '../../core/clock.ts';
import { crawl } from '../support/crawler.ts';
import { container, startEngine } from '../support/docker.ts';
import { startGatehouse } from '../support/gatehouse.ts';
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
  const [spare, added, swapped, pooled] = await Promise.all([startApp(), startApp(), startApp(), startApp()]);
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
  // An admin's first message moves their alerts to its chat.
  await person.say('/start');
  const conditions = async () => (await bot.run('/host list')).data.hosts.map(({ condition }) => condition);
  const settle = () => eventually(async () => expect(await conditions()).toEqual(['down', 'up', 'maintenance']));
  await settle();
  const snapshot = await snapshotOf(bot);

  const { yaml } = (await bot.run('/config export')).data;
  const config = { name: 'gatehouse.yaml', bytes: Buffer.from(yaml) };
  async function reset() {
    for (const id of snapshot.changesSinceLastCall()) await bot.try(`/undo ${id}`, { approve: true });
    if (!snapshot.isCurrent()) await snapshot.restore();
    snapshot.changesSinceLastCall();
    await settle();
  }

  const answers = {
    ...{
      _search: 'app',
      domain: 'new.localhost',
      upstream: spare.address,
      address: added.address,
      new: swapped.address,
    },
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
    'edge upgrade with': 'ratelimit',
    'group add address': pooled.address,
    'cert add domain': '*.new.localhost',
    'config apply file': config,
    'config import file': {
      name: 'Caddyfile',
      bytes: Buffer.from(`http://imported.localhost {\n\treverse_proxy ${spare.address}\n}\n`),
    },
  };
  // Where a form asks for something that exists, its buttons are pressed instead.
  const isPicked = (command, field) =>
    / (remove|show|enable|disable|drain)$|^audit/.test(command) ||
    (field === 'domain' && !/^(host|redirect) add|expose/.test(command)) ||
    (field === 'address' && !/ add$/.test(command));
  const answerTo = (command, field) =>
    isPicked(command, field) ? undefined : (answers[`${command} ${field}`] ?? answers[field]);
  return { bot, person, reset, answerTo };
}

/** Going back to it takes a restart, so it is only for what /undo cannot take back. */
async function snapshotOf(bot) {
  const { database, backups } = bot.layout;
  const copy = scratchDirectory();
  const open = (path) => {
    const db = new Sqlite(path, { readonly: true });
    onTestFinished(() => db.close());
    return db;
  };
  const live = open(database);
  const tables = ['entities', 'users', 'subscriptions', 'silences', 'backups'];
  const rows = () => JSON.stringify(tables.map((table) => live.prepare(`SELECT * FROM ${table}`).all()));
  const saved = rows();
  const changesAfter = live.prepare('SELECT id FROM changes WHERE id > ? ORDER BY id DESC').pluck();
  let [last] = changesAfter.all(0);
  await live.backup(join(copy, 'db'));
  cpSync(backups, join(copy, 'backups'), { recursive: true });
  return {
    changesSinceLastCall() {
      const ids = changesAfter.all(last);
      [last] = changesAfter.all(0);
      return ids;
    },
    isCurrent: () => rows() === saved,
    async restore() {
      await bot.stop('SIGKILL');
      await open(join(copy, 'db')).backup(database);
      rmSync(backups, { recursive: true });
      cpSync(join(copy, 'backups'), backups, { recursive: true });
      await bot.start();
    },
  };
}

const LEAST_SCREENS = { viewer: 80, operator: 200, admin: 300 };

/** A crawl takes minutes, so each platform has a file of its own, and some of the roles. `CRAWL=all` gives it all three. */
export function describeCrawl(platform, usualRoles) {
  describe(`on ${platform}, every button`, { tags: ['full'], timeout: 30 * MINUTE }, () => {
    const roles = process.env.CRAWL === 'all' ? Object.keys(LEAST_SCREENS) : usualRoles;

    test.each(roles)('of the role %s works, leads on and shows no syntax', async (role) => {
      const installation = await scratchInstallation(platform, role);
      const { problems, screens, buttons } = await crawl(installation);
      console.log(`${platform} ${role}: ${buttons} buttons, ${screens} screens`);
      expect(problems).toEqual([]);
      expect(screens).toBeGreaterThanOrEqual(LEAST_SCREENS[role]);
      expect(installation.bot.output()).not.toContain('A command failed');
    });
  });
}
