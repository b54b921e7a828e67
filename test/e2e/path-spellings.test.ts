import { once } from 'node:events';
import net from 'node:net';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { debianPackage, describeEachCaddy } from '../support/binaries.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { liesWithin, READINGS, targetsAround } from '../support/path-readings.ts';
import { seededRuns } from '../support/properties.ts';
import { startPathNginx } from '../support/real-apps.ts';
import { freePort, startApp } from '../support/servers.ts';

const nginx = await debianPackage('nginx');
const RUNS = seededRuns(800);
const TIME = { tags: ['full'], timeout: 60_000 + RUNS.numRuns * 50 };
const TARGETS = targetsAround(['/admin', '/admin/public', '/api', '/app', '/app/keys', '/secret', '/büro']);

/** Answers with the target that it was sent, however malformed. */
async function startMirror() {
  const port = await freePort();
  const server = net.createServer((socket) =>
    socket
      .on('error', () => {})
      .once('data', (head) => socket.end(`HTTP/1.0 200 OK\r\n\r\n${head.toString().split(' ')[1]}`)),
  );
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { address: `127.0.0.1:${port}` };
}

/** What the app answers, if the request gets that far. No client library comes between, since it would tidy the path. */
async function send(bot, host, target) {
  const socket = net.connect(bot.ports.http, '127.0.0.1');
  socket.write(`GET ${target.replace('HOST', host)} HTTP/1.0\r\nHost: ${host}\r\n\r\n`);
  const response = Buffer.concat(await socket.toArray()).toString();
  const status = Number(response.slice(9, 12));
  expect(status, `${target}\n${response}`).toBeLessThan(500);
  return status === 200 ? response.slice(response.indexOf('\r\n\r\n') + 4) : undefined;
}

const byEveryReading = (target) => Object.values(READINGS).flatMap((read) => read(target) ?? []);
const APPS = [
  { name: 'apps of every kind', start: startMirror, pathsIn: byEveryReading },
  ...(nginx ? [{ name: 'nginx', start: () => startPathNginx(nginx), pathsIn: (path) => [path] }] : []),
];

const isClosed = (path, ...prefixes) => prefixes.some((prefix) => liesWithin(path.toLowerCase(), prefix));

/** For each host, how it is set up, a path that it serves, and the paths that its app must never be asked for. */
const guardedHosts = (address, elsewhere) => ({
  'block.test': {
    lines: ['/route respond $ /admin 403', '/route respond $ /app/keys 404', '/route respond $ /büro 403'],
    open: '/api/a%2Fb;v=1//100%25',
    forbids: (path) => isClosed(path, '/admin', '/app/keys', '/büro'),
  },
  'list.test': {
    lines: ['/acl allow $ 192.0.2.1 path=/admin', '/acl deny $ lan path=/app/keys'],
    open: '/administrator',
    forbids: (path) => isClosed(path, '/admin', '/app/keys'),
  },
  'longer.test': {
    lines: ['/route respond $ /admin 403', `/route add $ /admin/public ${address}`],
    open: '/admin/public/a%20b',
    forbids: (path) => isClosed(path, '/admin') && !liesWithin(path, '/admin/public'),
  },
  'strip.test': {
    upstream: elsewhere,
    lines: [`/route add $ /app ${address} strip=on`, '/route respond $ /app/keys 403'],
    open: '/app/page',
    forbids: (path) => isClosed(path, '/keys'),
  },
  'base.test': {
    upstream: `http://${address}/base`,
    lines: [],
    open: '/a..b/..c;d//100%25',
    forbids: (path) => !liesWithin(path, '/base'),
  },
  'login.test': {
    lines: ['/auth basic $ ann a-password', '/auth except $ path=/api', '/auth except $ path=/admin/public'],
    open: '/api/b%C3%BCro/a%2Fb.json?next=/../x',
    forbids: (path) => !liesWithin(path, '/api') && !liesWithin(path, '/admin/public'),
  },
});

describeEachCaddy('on $name', ({ bin }) => {
  async function startSites(start) {
    const [bot, app, refuser] = await Promise.all([
      startGatehouse({ caddy: bin }),
      start(),
      startApp('other', { handler: (_, response) => response.writeHead(404).end() }),
    ]);
    const add = async (host, upstream, lines) => {
      for (const line of [`/host add $ ${upstream} tls=off`, ...lines]) await bot.run(line.replace('$', host));
    };
    return { bot, app, refuser, add };
  }

  test.each(APPS)('no spelling borrows an exception or slips past a block, to $name', TIME, async (kind) => {
    const { bot, app, refuser, add } = await startSites(kind.start);
    const hosts = Object.entries(guardedHosts(app.address, refuser.address));
    for (const [host, { upstream = app.address, lines, open }] of hosts) {
      await add(host, upstream, lines);
      expect(await send(bot, host, open), host + open).toBeDefined();
    }
    const reached = new Map(hosts.map(([host]) => [host, 0]));
    const property = fc.asyncProperty(TARGETS, async (target) => {
      for (const [host, { forbids }] of hosts) {
        const answer = await send(bot, host, target);
        if (answer === undefined) continue;
        reached.set(host, reached.get(host) + 1);
        expect(kind.pathsIn(answer).filter(forbids), `${host} passed on ${answer}`).toEqual([]);
      }
    });
    await fc.assert(property, RUNS);
    for (const [host, times] of reached) expect(times, host).toBeGreaterThan(RUNS.numRuns / 100);
  });

  test("the same spellings do fool Caddy's own path matcher, which ordinary routes use", TIME, async () => {
    const { bot, app, refuser, add } = await startSites(startMirror);
    await add('block.test', app.address, [`/route add $ /admin ${refuser.address}`]);
    await add('login.test', refuser.address, [`/route add $ /api ${app.address}`]);
    const hosts = { 'block.test': (path) => isClosed(path, '/admin'), 'login.test': (path) => !isClosed(path, '/api') };
    for (const [host, forbids] of Object.entries(hosts)) {
      const passed = [];
      for (const target of fc.sample(TARGETS, RUNS)) passed.push(await send(bot, host, target));
      const isFooled = (read) => passed.flatMap((target) => (target && read(target)) ?? []).some(forbids);
      expect(Object.values(READINGS).filter(isFooled).length, host).toBeGreaterThan(Object.keys(READINGS).length / 2);
    }
  });
});
