import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { API_TOKEN, apiAt } from '../support/api.ts';
import { debianPackage } from '../support/binaries.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { findLeaks } from '../support/leaks.ts';
import { eventually, startApp } from '../support/servers.ts';

const prometheus = await debianPackage('prometheus');
const SLOW = { timeout: 90_000 };
const RESTORE = 'POST /api/backups/upload-and-restore';
const ROUTE53 = '/api/dns-providers/route53';

async function begin({ channels = [], env = {} } = {}) {
  const [bot, app] = await Promise.all([
    startGatehouse({ channels, env: { GATEHOUSE_API_TOKEN: API_TOKEN, ...env } }),
    startApp(),
  ]);
  return { bot, app, api: apiAt(bot.ports.api) };
}

test('every route needs the token, does its job, and never gives a credential away', SLOW, async () => {
  const emergency = 'e'.repeat(32);
  const { bot, app, api } = await begin({ env: { GATEHOUSE_EMERGENCY_TOKEN: emergency } });
  const reads = [
    '/metrics',
    '/api/targets/health',
    '/api/dns-providers',
    ROUTE53,
    '/api/security/status',
    '/api/system/version',
  ];
  for (const route of [...reads.map((path) => `GET ${path}`), `PUT ${ROUTE53}`, 'POST /api/commands', RESTORE])
    expect(await api(route, undefined, {}), route).toMatchObject({ status: 401, body: { error: 'unauthorized' } });
  expect(await api('GET /healthz', undefined, {})).toMatchObject({ status: 200, body: { status: 'ok' } });

  expect((await api.command(`/host add app.lan ${app.address} tls=off`)).status).toBe(200);
  expect((await bot.visit('http://app.lan/')).app).toBe('app');
  expect((await api.command('/host list')).body.hosts).toMatchObject([{ domain: 'app.lan' }]);
  for (const [command, status, words] of [
    ['/host add other.lan 10.0.0.5:80800', 400, 'out of range'],
    ['/host add other.lan', 400, 'upstream'],
    ['/host', 400, 'host add'],
    ['/host show nothing.lan', 404, 'nothing.lan'],
    [`/host add app.lan ${app.address}`, 409, 'app.lan'],
    ['/host remove app.lan', 409, 'approval-required'],
    ['/docker list', 503, 'GATEHOUSE_DOCKER_HOSTS'],
  ]) {
    const answer = await api.command(command);
    expect([answer.status, JSON.stringify(answer.body)], command).toEqual([status, expect.stringContaining(words)]);
  }

  await eventually(async () => expect((await bot.run('/health')).data.targets[0].status).toBe('healthy'));
  expect((await api('GET /api/targets/health')).body).toMatchObject({
    fetched_at: expect.any(String),
    targets: [
      {
        ...{
          target_id: expect.any(String),
          target_group_id: 'app.lan',
          host: '127.0.0.1',
          port: app.port,
          enabled: true,
        },
        ...{ status: 'healthy', last_status_code: 200, last_error: null, last_checked_at: expect.any(String) },
        ...{ num_requests: 0, num_fails: 0 },
      },
    ],
  });
  const { version, commit, built_at } = (await api('GET /api/system/version')).body;
  expect((await bot.cli(['--version'])).stdout).toBe(`${version} (commit ${commit}, built ${built_at})\n`);
  expect((await bot.run('/status')).data).toMatchObject({ version, commit, built_at });

  const credentials = {
    access_key_id: 'first-key-id-1234',
    secret_access_key: 'first-secret-5678',
    region: 'eu-west-1',
  };
  const put = (body) => api(`PUT ${ROUTE53}`, body);
  expect((await api('GET /api/dns-providers/nobody')).status).toBe(404);
  expect((await api('PUT /api/dns-providers/nobody', { enabled: true })).status).toBe(404);
  expect((await put({ enabled: true })).status).toBe(409);
  for (const body of [
    {},
    { credentials, colour: 'red' },
    { credentials: { ...credentials, resolvers: '127.0.0.1' } },
    { credentials: { ...credentials, secret_access_key: 'first-secret-5678 {' } },
    { credentials: { ...credentials, secret_access_key: '__UNCHANGED__' } },
  ])
    expect((await put(body)).status, JSON.stringify(body)).toBe(400);
  expect((await put({ enabled: false, credentials })).body).toMatchObject({ enabled: false, configured: true });
  const rotated = { access_key_id: '__UNCHANGED__', secret_access_key: 'second-secret-9012', region: '' };
  expect((await put({ enabled: true, credentials: rotated })).body).toMatchObject({ enabled: true, configured: true });
  expect((await put({ credentials: { access_key_id: '' } })).status).toBe(400);
  expect((await put({ enabled: false })).status).toBe(200);
  const provider = (await api(`GET ${ROUTE53}`)).body;
  expect(provider).toMatchObject({
    ...{ name: 'route53', display_name: 'Amazon Route 53', enabled: false, configured: true },
    ...{ caddy_module: 'dns.providers.route53', docs_url: expect.any(String) },
  });
  expect(provider.fields[0]).toEqual({ key: 'access_key_id', label: 'Access key id', required: true, secret: true });
  expect((await api('GET /api/dns-providers')).body).toContainEqual(provider);

  const security = (await api('GET /api/security/status')).body;
  expect(security).toEqual((await bot.run('/security status')).data);
  const reset = 'POST /api/emergency/security-reset';
  expect((await api(reset)).status).toBe(401);
  expect((await api(reset, undefined, { 'x-emergency-token': emergency })).status).toBe(200);
  expect((await api('GET /api/security/status')).body).not.toEqual(security);

  expect((await api.command('/host remove app.lan', true)).status).toBe(200);
  expect((await bot.visit('http://app.lan/')).status).toBe(404);
  for (const command of ['/history', '/audit', '/settings list']) await api.command(command);
  const secrets = ['first-key-id-1234', 'first-secret-5678', 'second-secret-9012', API_TOKEN, emergency];
  expect(secrets.filter((secret) => api.answers.join().includes(secret))).toEqual([]);
  expect(await findLeaks(bot, secrets)).toEqual([]);
});

test('an uploaded archive is restored only once an admin approves in chat', SLOW, async () => {
  const { bot, app, api } = await begin({ channels: ['telegram'] });
  const admin = bot.admin('telegram');
  await admin.say(`/host add app.lan ${app.address} tls=off`);
  const archive = readFileSync(join(bot.layout.backups, (await bot.run('/backup now')).data.name));
  await bot.run('/host remove app.lan');

  for (const damaged of ['', 'not an archive', archive.subarray(0, 500)])
    expect(await api(RESTORE, damaged)).toMatchObject({ status: 400, body: { error: 'usage' } });
  expect(readdirSync(bot.layout.uploads)).toEqual([]);

  expect(await api(RESTORE, archive)).toMatchObject({ status: 202, body: { status: 'awaiting-approval' } });
  const request = await waitForMessage(admin, /Restore the uploaded archive[\s\S]*app\.lan/);
  expect((await bot.visit('http://app.lan/')).status).toBe(404);
  await admin.press(request, 'Approve');
  await bot.serves('http://app.lan/', 'app');
  await eventually(() => expect(readdirSync(bot.layout.uploads)).toEqual([]));
  await eventually(async () => expect((await api('GET /metrics')).body).toContain('gatehouse_outbox_depth 0'), 10_000);
});

test.skipIf(!prometheus)('the metrics follow what happens, and pass promtool', SLOW, async () => {
  const { bot, app, api } = await begin();
  const scrape = async () => (await api('GET /metrics')).body;
  const shows = (pattern) => expect.poll(scrape, { timeout: 30_000, interval: 200 }).toMatch(pattern);
  const check = (input) => {
    const { status, stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], { input, env: prometheus.env });
    expect([status, `${stdout}${stderr}`]).toEqual([0, '']);
  };
  const empty = await scrape();
  expect(empty).not.toMatch(/^gatehouse_(backup|target|certificate)/m);
  check(empty);

  await bot.run(`/host add app.localhost ${app.address}`);
  await bot.serves('https://app.localhost/', 'app');
  await bot.run('/backup now');
  await bot.run('/cert list');
  const labels = `group="app.localhost",address="${app.address}"`;
  await shows(`gatehouse_target_health{${labels},state="healthy"} 1`);
  await shows(`gatehouse_target_latency_seconds{${labels}} `);
  const expiry = Date.parse((await bot.visit('https://app.localhost/')).certificate.validTo) / 1000;
  await shows(`gatehouse_certificate_expiry_timestamp_seconds{domain="app.localhost"} ${expiry}`);
  const login = await startApp('login');
  await bot.run(`/auth forward app.localhost http://${login.address}/check`);
  await shows(`gatehouse_login_service_health{address="${login.address}",state="healthy"} 1`);
  const full = await scrape();
  for (const name of ['reconciles_total', 'loads_total', 'edge_live'])
    expect(full).toMatch(new RegExp(`^gatehouse_${name} [1-9]`, 'm'));
  expect(full).toMatch(/^gatehouse_backup_age_seconds \d/m);
  check(full);

  await app.stop();
  await shows(`gatehouse_target_health{${labels},state="unhealthy"} 1`);
  await login.stop();
  await shows(`gatehouse_login_service_health{address="${login.address}",state="unhealthy"} 1`);
  await bot.run('/host remove app.localhost');
  await expect.poll(scrape, { timeout: 20_000, interval: 200 }).not.toContain('app.localhost');
});
