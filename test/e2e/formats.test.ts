import { copyFileSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { DAY } from '../../core/clock.ts';
import { served } from '../support/certificates.ts';
import { prepareGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { hasSshd, startNode } from '../support/nodes.ts';
import { eventually, startApp } from '../support/servers.ts';

const FIXTURES = join(import.meta.dirname, '../fixtures');
const env = { GATEHOUSE_MASTER_KEY: '11'.repeat(32) };

describe('what format-1 stored', () => {
  const fixture = (name) => join(FIXTURES, 'format-1', name);

  /** Makes the stored outage three days old, so that it is neither pruned nor mixed with today's. Returns its length. */
  function redateUptime({ layout }) {
    const db = new Sqlite(layout.database);
    const day = db.prepare("SELECT start, down FROM uptime WHERE width = ? AND target LIKE 'app-lan-api/%'").get(DAY);
    db.prepare('UPDATE uptime SET start = start + ?').run((Math.floor(Date.now() / DAY) - 3) * DAY - day.start);
    db.close();
    return day.down;
  }

  async function expectWhole(bot) {
    const down = redateUptime(bot);
    await bot.start();
    expect(parse((await bot.run('/config export')).data.yaml)).toMatchObject(
      parse(readFileSync(fixture('config.yaml'), 'utf8')),
    );
    expect((await bot.run('/user list')).data.users).toContainEqual({
      user: 'telegram:5005',
      role: 'operator',
      configured: false,
    });
    expect((await bot.run('/settings list')).data.settings['backup.keep']).toBe('7');
    expect((await bot.run('/dns list')).data.providers[0]).toMatchObject({ name: 'cloudflare', configured: true });
    expect((await bot.run('/alerts list')).data.chats).toContainEqual(
      expect.objectContaining({ chat: '1001', kinds: ['health'] }),
    );
    expect((await bot.run('/history 1')).text).toContain('/group add web');
    expect((await bot.run('/audit exec')).text).toContain('/user add telegram:5005 operator');
    expect((await bot.run('/incidents')).text).toContain('connection refused');

    // The sealed key and password both have to open for this page to be reached.
    const page = await eventually(() => bot.visit('https://own.lan/', { auth: 'ann:fixture-password' }));
    expect([page.status, page.certificate.subject]).toEqual([503, 'CN=own.lan']);
    expect(page.text).toContain('Back soon');
    expect((await bot.visit('http://old.lan/a?b')).headers.location).toBe('https://app.lan/a?b');
    expect((await bot.cli(['exec', '--json', '--file', fixture('config.yaml'), '/config apply'])).stdout).toMatch(
      /"change":\s*null/,
    );

    // Disabled, the host adds no more downtime, so the two periods differ by what was stored.
    await bot.run('/host disable app.lan');
    const downtime = async (period) => (await bot.run(`/uptime app.lan period=${period}`)).data.down_ms;
    for (const period of ['7d', '30d']) expect((await downtime(period)) - (await downtime('1d'))).toBe(down);
  }

  test('opens whole as a database', async () => {
    const bot = await prepareGatehouse({ env });
    mkdirSync(bot.layout.root);
    copyFileSync(fixture('gatehouse.db'), bot.layout.database);
    await expectWhole(bot);
  });

  test('opens whole as an archive', async () => {
    const bot = await prepareGatehouse({ env });
    expect(await bot.cli(['restore', '--file', fixture('backup.tar.gz'), '--yes'])).toMatchObject({ code: 0 });
    expect(readdirSync(join(bot.layout.root, 'caddy/certificates/local'))).toContain('www.app.lan');
    await expectWhole(bot);
  });
});

describe('what format-2 stored, in schema 4', { tags: ['full'] }, () => {
  const fixture = (name) => join(FIXTURES, 'format-2', name);
  /** Its one target was on a machine that had gone dark. */
  const [MACHINE, PORT] = ['127.0.1.1', 43707];

  /** Points the target at an app of this test, and makes the history three days old. */
  function adapt({ layout }, { address }) {
    const db = new Sqlite(layout.database);
    const readdress = (table, column) =>
      db.prepare(`UPDATE ${table} SET ${column} = replace(${column}, ?, ?)`).run(`${MACHINE}:${PORT}`, address);
    readdress('entities', 'value');
    readdress('incidents', 'incident');
    const day = db.prepare('SELECT start FROM uptime WHERE width = ?').pluck().get(DAY);
    for (const table of ['uptime', 'traffic'])
      db.prepare(`UPDATE ${table} SET start = start + ?`).run((Math.floor(Date.now() / DAY) - 3) * DAY - day);
    db.close();
  }

  async function expectWhole(bot) {
    adapt(bot, await startApp('app', { host: MACHINE }));
    await bot.start();
    await waitForMessage(bot.admin('telegram'), /127\.0\.1\.1 is answering again: app\.lan recovered/);
    expect((await bot.run('/incidents')).data.incidents).toMatchObject([{ id: 1, hosts: ['app.lan'] }]);
    const dataOf = async (command, period) => (await bot.run(`${command} app.lan period=${period}`)).data;
    for (const period of ['7d', '30d']) {
      expect(await dataOf('/traffic', period)).toMatchObject({ requests: 7, errors: 0, latency_ms: { p99: 5.8 } });
      expect((await dataOf('/uptime', period)).down_ms - (await dataOf('/uptime', '1d')).down_ms).toBe(6100);
    }
    await bot.serves('http://app.lan/', 'app');
  }

  test('opens whole as a database', async () => {
    const bot = await prepareGatehouse({ channels: ['telegram'], env });
    mkdirSync(bot.layout.root);
    copyFileSync(fixture('gatehouse.db'), bot.layout.database);
    await expectWhole(bot);
  });

  test('opens whole as an archive', async () => {
    const bot = await prepareGatehouse({ channels: ['telegram'], env });
    expect(await bot.cli(['restore', '--file', fixture('backup.tar.gz'), '--yes'])).toMatchObject({ code: 0 });
    await expectWhole(bot);
  });
});

describe.skipIf(!hasSshd)('what format-3 stored, in schema 5', { tags: ['full'] }, () => {
  /** Both nodes had lost this target, and only the local one had it back. */
  const TARGET = '127.0.0.1:22008';

  /** Points the node and the target at those of this test, and makes the history three days old. */
  function adapt({ layout }, edge, { address }) {
    const db = new Sqlite(layout.database);
    for (const [table, column] of [
      ['entities', 'value'],
      ['incidents', 'incident'],
      ['uptime', 'target'],
    ])
      db.prepare(`UPDATE ${table} SET ${column} = replace(${column}, ?, ?)`).run(TARGET, address);
    db.prepare("UPDATE entities SET value = ? WHERE kind = 'node'").run(JSON.stringify(edge.entity()));
    edge.authorize(db.prepare("SELECT value ->> 'public_key' FROM entities WHERE kind = 'ssh_key'").pluck().get());
    const day = db.prepare('SELECT start FROM uptime WHERE width = ?').pluck().get(DAY);
    for (const table of ['uptime', 'traffic'])
      db.prepare(`UPDATE ${table} SET start = start + ?`).run((Math.floor(Date.now() / DAY) - 3) * DAY - day);
    db.prepare('UPDATE incidents SET closed_at = ? WHERE closed_at').run(Date.now());
    db.close();
  }

  test('opens whole as a database', async () => {
    const [bot, edge, app] = [
      await prepareGatehouse({ channels: ['telegram'], env }),
      await startNode(),
      await startApp(),
    ];
    await edge.openOutward(app.port);
    mkdirSync(bot.layout.root);
    copyFileSync(join(FIXTURES, 'format-3', 'gatehouse.db'), bot.layout.database);
    adapt(bot, edge, app);
    await bot.start();
    await waitForMessage(bot.admin('telegram'), /app\.lan recovered on edge/);
    expect((await bot.run('/incidents')).data.incidents).toMatchObject([
      { id: 2, node: 'edge' },
      { id: 1, node: 'local' },
    ]);
    const storedDowntime = async (by) => {
      const [week, day] = [
        await bot.run(`/uptime app.lan by=${by} period=7d`),
        await bot.run(`/uptime app.lan by=${by} period=1d`),
      ];
      return week.data.down_ms - day.data.down_ms;
    };
    expect([await storedDowntime('host'), await storedDowntime('target')]).toEqual([4044, 1312 + 3888]);
    expect((await bot.run('/traffic app.lan period=7d')).data.requests).toBe(3);
    await eventually(async () => expect((await edge.visit('http://app.lan/')).app).toBe('app'));
  });
});

describe('what format-wildcards stored', { tags: ['full'] }, () => {
  const fixture = (name) => join(FIXTURES, 'format-wildcards', name);

  async function expectWhole(bot) {
    await bot.start();
    expect(parse((await bot.run('/config export')).data.yaml)).toEqual(
      parse(readFileSync(fixture('config.yaml'), 'utf8')),
    );
    const certificateOf = (name) => eventually(() => served(bot, name));
    expect((await certificateOf('app.own.lan')).subject).toBe('CN=*.own.lan');
    expect((await certificateOf('app.local.lan')).subjectAltName).toBe('DNS:*.local.lan');
    expect((await bot.run('/cert show *.example.com')).data).toMatchObject({
      shared_by: ['app.example.com'],
      missing: expect.stringContaining('credentials for deSEC'),
    });
    expect((await bot.run('/history')).text).toContain('Add wildcard certificate *.local.lan');
  }

  test('opens whole as a database', async () => {
    const bot = await prepareGatehouse({ env });
    mkdirSync(bot.layout.root);
    copyFileSync(fixture('gatehouse.db'), bot.layout.database);
    await expectWhole(bot);
  });

  test('opens whole as an archive', async () => {
    const bot = await prepareGatehouse({ env });
    expect(await bot.cli(['restore', '--file', fixture('backup.tar.gz'), '--yes'])).toMatchObject({ code: 0 });
    await expectWhole(bot);
  });
});
