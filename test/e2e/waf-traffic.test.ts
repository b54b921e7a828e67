import { execFile } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { ownCaddy } from '../support/binaries.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { scratchDirectory, startApp } from '../support/servers.ts';

const INJECTION = "1' or '1'='1";
const ATTACK = `id=${encodeURIComponent(INJECTION)}`;
/** Only the whole rule set knows this one, and the scan of long bodies does not. */
const RARE_ATTACK = 'php://filter';
const [FORM, JSON_TYPE, MULTIPART] = [
  'application/x-www-form-urlencoded',
  'application/json',
  'multipart/form-data; boundary=b',
];

const words = (length) => 'plain words é '.repeat(length / 15);
const digestOf = (bytes) => createHash('sha256').update(bytes).digest('hex');
const part = (names, value) => `--b\r\nContent-Disposition: form-data; ${names}\r\n\r\n${value}\r\n`;

/** For each kind of body, its type and how it holds a list of values. */
const BODIES = [
  [JSON_TYPE, (values) => JSON.stringify({ rows: values.map((text) => ({ text })) })],
  [FORM, (values) => values.map((value) => `text=${encodeURIComponent(value)}`).join('&')],
  [MULTIPART, (values) => `${values.map((value) => part('name="text"', value)).join('')}--b--\r\n`],
  ['application/xml', (values) => `<rows>${values.map((value) => `<row>${value}</row>`).join('')}</rows>`],
];

async function startSite(settings, options = {}) {
  const handler = async (request, response) => response.end(digestOf(Buffer.concat(await request.toArray())));
  const [bot, app] = await Promise.all([
    startGatehouse({ caddy: ownCaddy?.bin, ...options }),
    startApp('app', { handler }),
  ]);
  await bot.run(`/host add app.test ${app.address} tls=off`);
  await bot.run(`/waf set app.test ${settings}`);
  /** Resolves to the status, having checked that a body which got through arrived whole. */
  async function send(method, path, type = undefined, body = '', more = {}) {
    const length = more['transfer-encoding'] ? {} : { 'content-length': Buffer.byteLength(body) };
    const headers = { 'user-agent': 'test', accept: '*/*', ...(type && { 'content-type': type }), ...length, ...more };
    const { status, text } = await bot.visit('http://app.test', { method, path, body, headers });
    if (status === 200) expect(text).toBe(digestOf(body));
    return status;
  }
  return { bot, app, send };
}

describe.skipIf(!ownCaddy)('traffic through the WAF', { tags: ['full'] }, () => {
  test('a long body is inspected in part and arrives whole, and padding hides no common attack', async () => {
    const { send } = await startSite('block');
    for (const [type, holding] of BODIES) {
      const post = (values, headers = {}) => send('POST', '/', type, holding(values), headers);
      expect(await post([words(20_000), RARE_ATTACK]), type).toBe(200);
      expect(await post([words(5000), RARE_ATTACK]), type).toBe(403);
      expect(await post([RARE_ATTACK, words(200_000)]), type).toBe(403);
      for (const attack of [INJECTION, '../../secret', '; /bin/bash', `$\{jndi:ldap://a}`])
        expect(await post([words(50_000), attack]), `${type} ${attack}`).toBe(403);
      expect(await post([...Array(1500).fill('a'), INJECTION]), type).toBe(403);
      expect(await post([words(50_000), INJECTION], { 'transfer-encoding': 'chunked' }), type).toBe(403);
      expect(await post([words(14_000_000)]), type).toBe(200);
      expect(await post(Array(20_000).fill('plain é'), { 'transfer-encoding': 'chunked' }), type).toBe(200);
    }
    expect(await send('POST', '/', JSON_TYPE, JSON.stringify([words(50_000), '<script>alert(1)</script>']))).toBe(403);
    const nested = (depth) => JSON.stringify([words(20_000), JSON.parse('['.repeat(depth) + ']'.repeat(depth))]);
    expect(await send('POST', '/', JSON_TYPE, nested(500))).toBe(200);
    // Many apps read past a byte order mark, where Coraza gives up.
    expect(await send('POST', '/', JSON_TYPE, `\ufeff${nested(1)}`)).toBe(400);
    const upload = (name) =>
      `${part('name="a"; filename="a.txt"', words(50_000))}${part(`name="b"; filename="${name}"`, '')}--b--`;
    expect(await send('POST', '/', MULTIPART, upload('b.txt'))).toBe(200);
    expect(await send('POST', '/', MULTIPART, upload('b.php'))).toBe(403);
  });

  test('long cookies and headers leave less for the body, and only costly names are refused', async () => {
    const { send } = await startSite('block');
    const injectAfter = (length, headers) => send('POST', '/', FORM, `a=${'a'.repeat(length)}&${ATTACK}`, headers);
    for (const [headers, kibibytes] of [
      [{}, 96],
      [{ cookie: `session=${'a'.repeat(5000)}` }, 48],
      [{ authorization: `Bearer ${'a'.repeat(9000)}` }, 48],
      [{ cookie: `session=${'a'.repeat(10_000)}` }, 24],
      [{ cookie: `session=${'a'.repeat(15_000)}` }, 12],
    ]) {
      const limit = kibibytes * 1024;
      expect([await injectAfter(limit - 100, headers), await injectAfter(limit, headers)]).toEqual([403, 200]);
    }

    const withCookie = (name) => send('GET', '/', undefined, '', { cookie: `${name}=a` });
    expect([await withCookie('e'.repeat(9000)), await withCookie('é'.repeat(9000))]).toEqual([200, 431]);

    const table = (rows, encoding) =>
      send(
        'POST',
        '/',
        JSON_TYPE,
        Buffer.from(JSON.stringify({ ['größe'.repeat(15)]: Array(rows).fill(1) }), encoding),
      );
    expect([await table(20, 'latin1'), await table(9000, 'utf8'), await table(9000, 'latin1')]).toEqual([
      200, 200, 400,
    ]);
  });

  test('an innocent body passes wherever the limit cuts it', async () => {
    const { send } = await startSite('block paranoia=2');
    // This header leaves the body its smallest share, which keeps the sweep quick.
    const headers = { referer: `http://app.test/${'a'.repeat(6500)}` };
    for (const [type, holding] of BODIES) {
      const period = Buffer.byteLength(holding(['so é', 'so é'])) - Buffer.byteLength(holding(['so é']));
      for (let shift = 0; shift < period; shift++) {
        const body = holding(['a'.repeat(shift), ...Array(50).fill('so é')]);
        expect(await send('POST', '/', type, body, headers), `${type} ${shift}`).toBe(200);
      }
    }
  });

  test('a part of a form with many headers is refused before it is parsed, in detect mode too', async () => {
    const { send } = await startSite('detect');
    const post = (lines, content = 'x') =>
      send('POST', '/', MULTIPART, `--b\r\n${lines.join('\r\n')}\r\n\r\n${content}\r\n${part('name="b"', 'x')}--b--`);
    const disposition = 'Content-Disposition: form-data; name="a"; filename="a.txt"';
    const others = (count, name = 'X-') => Array.from({ length: count }, (_, index) => `${name}${index}: a`);
    expect(await post([disposition, ...others(7)])).toBe(200);
    expect(await post([disposition], others(50).join('\r\n')), 'a file that looks like headers').toBe(200);
    for (const lines of [
      [disposition, ...others(8)],
      [...others(8, '--'), disposition.toUpperCase()],
      [disposition.replace(' ', '\r\n\t'), ...others(8).map((line) => `${line}\n folded`)],
    ])
      expect(await post(lines), lines.join()).toBe(400);
  });

  test('a URL or cookies too large to inspect are refused, and the digest counts each request once', async () => {
    const { bot, send } = await startSite('detect', { channels: ['telegram'] });
    const admin = bot.admin('telegram');
    expect(await send('POST', '/both', FORM, `${ATTACK}&a=${RARE_ATTACK}&b=${'a'.repeat(2000)}`)).toBe(200);
    expect((await waitForMessage(admin, /would have blocked/)).text).toMatch(/blocked 1 request.*933140.*942100/s);

    await bot.run('/waf set app.test block');
    expect(await send('GET', `/wide?${'a&'.repeat(1100)}${ATTACK}`)).toBe(431);
    await waitForMessage(admin, /WAF blocked.*\/wide.*200100/s);
    expect(await send('GET', `/?${'&'.repeat(1100)}${ATTACK}`)).toBe(403);
    expect(await send('GET', '/', undefined, '', { cookie: 'a=b;'.repeat(1000) })).toBe(431);
    const session = { cookie: `session=${'a'.repeat(10_000)}`, authorization: `Bearer ${'a'.repeat(4000)}` };
    expect([await send('GET', '/', FORM, '', session), await send('POST', '/', FORM, ATTACK, session)]).toEqual([
      200, 403,
    ]);
    await bot.run('/waf exclude app.test 200100 path=/wide');
    expect(await send('GET', `/wide?${'a&'.repeat(1100)}`)).toBe(200);
  });

  test("a login comes first, its headers are not inspected, and Authentik's own pages are", async () => {
    const { bot, send } = await startSite('block paranoia=4');
    const identity = { 'x-authentik-email': 'ann@app.test', 'x-tenant': 'a|b' };
    const login = await startApp('login', {
      handler: ({ headers }, response) => response.writeHead(headers.cookie ? 200 : 401, identity).end(),
    });
    await bot.run(`/auth forward app.test http://${login.address}/outpost.goauthentik.io/auth/caddy headers=X-Tenant`);
    const get = (path, headers = {}) => send('GET', path, undefined, '', headers);
    expect(await get(`/?${ATTACK}`)).toBe(401);
    expect([await get('/', { cookie: 'a=b' }), await get(`/?${ATTACK}`, { cookie: 'a=b' })]).toEqual([200, 403]);
    expect(await get('/outpost.goauthentik.io/start')).toBe(401);
    expect(await get(`/outpost.goauthentik.io/start?${ATTACK}`)).toBe(403);

    await bot.run('/auth basic app.test ann a-long-password');
    expect(await get(`/?${ATTACK}`)).toBe(401);
  });

  test('ordinary API requests pass, and the kin of JSON and XML are inspected as such', async () => {
    const { send } = await startSite('block');
    for (const type of [
      'application/merge-patch+json',
      'application/json-patch+json',
      'application/ld+json; profile="https://www.w3.org/ns/activitystreams"',
      'Application/VND.API+JSON;charset=UTF-8',
      'application/json;odata.metadata=minimal',
      'application/json; charset=us-ascii',
      'application/csp-report',
    ]) {
      expect(await send('PATCH', '/item/1', type, '{"name": "Ann", "tags": [null]}'), type).toBe(200);
      // Only a JSON parser sees the quotes in this.
      expect(await send('PUT', '/item/1', type, `{"id": "${INJECTION.replaceAll("'", '\\u0027')}"}`), type).toBe(403);
    }
    const feed = (title) => send('POST', '/', 'application/atom+xml', `<feed><title>${title}</title></feed>`);
    expect([await feed('News'), await feed(INJECTION.replaceAll("'", '&#39;'))]).toEqual([200, 403]);
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE']) {
      for (const type of [undefined, JSON_TYPE, 'text/plain', 'application/octet-stream'])
        expect(await send(method, '/item/1', type), `${method} ${type}`).toBe(200);
    }
    expect(await send('POST', '/', 'application/json; charset=utf-7', '{}')).toBe(403);
    expect(await send('POST', '/', 'application/octet-stream', 'raw')).toBe(403);
  });

  test('uploads=on lets WebDAV and raw files through, and still blocks attacks in the URL and in forms', async () => {
    const { bot, send } = await startSite('block');
    const file = Buffer.concat([Buffer.from('<?php system("/bin/sh"); ?>\0'), randomBytes(300_000)]);
    const lock = { if: '(<opaquelocktoken:e71d4fae-5dec>)', 'lock-token': '<opaquelocktoken:e71d4fae-5dec>' };
    const xml = '<?xml version="1.0"?><d:propfind xmlns:d="DAV:"><d:allprop/></d:propfind>';
    const requests = [
      ...['PROPFIND', 'PROPPATCH', 'LOCK', 'REPORT', 'SEARCH'].map((method) => [method, '/dav/', 'text/xml', xml]),
      ...['MKCOL', 'MKCALENDAR', 'COPY', 'MOVE', 'UNLOCK'].map((method) => [method, '/dav/a', undefined, '', lock]),
      ['PUT', '/dav/dump.sql', undefined, file, lock],
      ['PUT', '/dav/.gitignore', 'text/plain; charset=utf-16', file, { 'content-range': 'bytes 0-1/2' }],
      ['PUT', '/dav/broken.json', JSON_TYPE, '{"a'],
      ['PATCH', '/files/1', 'application/offset+octet-stream', file, { 'transfer-encoding': 'chunked' }],
      ['POST', '/upload', 'application/octet-stream', file],
      ['POST', '/upload', MULTIPART, `${part(`name="a"; filename="Ann's.php"`, 'x')}--b--`],
      ['GET', '/dav/dump.sql'],
    ];
    const statuses = (query = '') =>
      Promise.all(requests.map(([method, path, ...rest]) => send(method, path + query, ...rest).catch(cutOff)));
    // Caddy may close the connection on a body that it has refused.
    const cutOff = (error) => (['EPIPE', 'ECONNRESET'].includes(error.code) ? 403 : Promise.reject(error));
    expect(await statuses()).not.toContain(200);
    const excluded = await bot.run('/waf exclude app.test 920420 path=/other');
    expect(excluded.message.buttons.map(({ label }) => label)).toContain('Let uploads through');

    await bot.run('/waf set app.test block uploads=on');
    expect(await statuses()).toEqual(requests.map(() => 200));
    expect(await statuses(`?${ATTACK}`)).toEqual(requests.map(() => 403));
    for (const path of ['/.env', '/.git/config', '/a.git/config', '/dav/%2e%2e/%2e%2e/secret'])
      expect(await send('GET', path), path).toBe(403);
    expect(await send('POST', '/login', FORM, ATTACK)).toBe(403);
    expect(await send('POST', '/login', JSON_TYPE, JSON.stringify([words(50_000), INJECTION]))).toBe(403);

    const propfind = () => send('PROPFIND', '/dav/');
    await bot.run('/waf set app.test block paranoia=2');
    expect(await statuses()).toEqual(requests.map(() => 200));
    expect((await bot.run('/waf show app.test')).text).toContain('uploads not inspected');
    const exported = join(bot.directory, 'config.yaml');
    writeFileSync(exported, (await bot.run('/config export')).data.yaml);
    await bot.run('/waf set app.test block uploads=off');
    expect(await propfind()).toBe(403);
    expect(await bot.cli(['exec', '--yes', '--file', exported, '/config apply'])).toMatchObject({ code: 0 });
    expect(await propfind()).toBe(200);
    await bot.run('/undo');
    expect(await propfind()).toBe(403);
  });

  test('uploads=on lets git push and clone', async () => {
    const { bot, app } = await startSite('block');
    const root = scratchDirectory();
    const env = { PATH: process.env.PATH, HOME: root, GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0' };
    const run = (args, more = {}) =>
      promisify(execFile)('git', args, { cwd: root, encoding: 'buffer', maxBuffer: 1e7, env: { ...env, ...more } });
    const settings = ['user.name=test', 'user.email=test@app.test', 'http.extraHeader=Host: app.test'];
    const git = (line) => run([...settings.flatMap((setting) => ['-c', setting]), ...line.split(' ')]);
    app.handler = async (request, response) => {
      if (request.url === '/') return response.end();
      const [path, query = ''] = request.url.split('?');
      const backend = run(['http-backend'], {
        ...{ GIT_PROJECT_ROOT: root, GIT_HTTP_EXPORT_ALL: '1', REMOTE_USER: 'test' },
        ...{ REQUEST_METHOD: request.method, PATH_INFO: path, QUERY_STRING: query },
        CONTENT_TYPE: request.headers['content-type'],
      });
      request.pipe(backend.child.stdin);
      const { stdout } = await backend;
      const [, type] = /Content-Type: (.*)\r/.exec(stdout.toString());
      response.writeHead(200, { 'content-type': type }).end(stdout.subarray(stdout.indexOf('\r\n\r\n') + 4));
    };
    const url = `http://127.0.0.1:${bot.ports.http}/site.git`;
    await git('init --bare -b main site.git');
    await git('init -b main work');
    // Over a megabyte, git sends its pack in chunks.
    writeFileSync(join(root, 'work/film'), randomBytes(1_500_000));
    await git('-C work add film');
    await git('-C work commit -m Film');
    await expect(git(`-C work push ${url} main`)).rejects.toThrow('403');

    await bot.run('/waf set app.test block uploads=on');
    await git(`-C work push ${url} main`);
    await git(`clone ${url} copy`);
    expect((await git('-C copy rev-parse HEAD')).stdout).toEqual((await git('-C work rev-parse HEAD')).stdout);
  });
});
