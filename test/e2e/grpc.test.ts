import { once } from 'node:events';
import http2 from 'node:http2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { describeEachCaddy, grpcServer, ownCaddy } from '../support/binaries.ts';
import { makeCertificate } from '../support/certificates.ts';
import { callGrpc, startGrpc } from '../support/real-apps.ts';
import { eventually, freePort, startApp } from '../support/servers.ts';
import { shareGatehouse } from '../support/shared-gatehouse.ts';

const grpc = await grpcServer();
const WORKS = { unary: 'OK', trailer: 'bye', failing: 'NotFound', serverStream: 'OK', bothWays: 'OK' };
const SHUT_OUT = { unary: 'Unauthenticated', serverStream: 'Unauthenticated', bothWays: 'Unauthenticated' };
const URL = 'https://rpc.lan';

/** An h2c server that answers at once, except at /slow. */
async function startH2c() {
  const port = await freePort();
  const server = http2.createServer((request, response) => request.url === '/slow' || response.end('h2c'));
  server.on('session', (session) => onTestFinished(() => session.destroy()));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `h2c://127.0.0.1:${port}`;
}

describe.runIf(grpc)('gRPC', { tags: ['full'] }, () => {
  describeEachCaddy('on $name', ({ bin }) => {
    const sharedBot = shareGatehouse({ caddy: bin });

    async function serve(certificate) {
      const [bot, app] = await Promise.all([sharedBot(), startGrpc(grpc, certificate)]);
      await bot.run(`/host add rpc.lan ${app.address}`);
      if (certificate) await bot.run('/group set rpc.lan verify_tls=off');
      await eventually(() => bot.visit(URL));
      return { bot, app, call: (...authorization) => callGrpc(grpc, bot, URL, ...authorization) };
    }

    test.each(['h2c', 'https'])(
      'calls, streams and trailers pass over %s, with compression and a body limit too',
      async (scheme) => {
        const { bot, call } = await serve(scheme === 'https' ? makeCertificate(['rpc.lan']) : undefined);
        expect(await call()).toEqual(WORKS);
        await bot.run('/host set rpc.lan compress=on max_body=1MB response_header="X-A: b"');
        expect(await call()).toEqual(WORKS);
      },
    );

    test('they pass either kind of login, and only with its consent', async () => {
      const { bot, call } = await serve();
      await bot.run('/auth basic rpc.lan ann correct-horse-battery');
      expect(await call()).toMatchObject(SHUT_OUT);
      expect(await call(`Basic ${btoa('ann:correct-horse-battery')}`)).toEqual(WORKS);

      const handler = ({ headers }, response) =>
        response.writeHead(headers.authorization === 'ann' ? 200 : 401, { 'content-length': 5 }).end('login');
      await bot.run(`/auth forward rpc.lan http://${(await startApp('login', { handler })).address}/check`);
      expect(await call()).toMatchObject(SHUT_OUT);
      expect(await call('ann')).toEqual(WORKS);
    });

    test.runIf(bin === ownCaddy?.bin)('they pass a WAF that only detects, or that allows uploads', async () => {
      const { bot, call } = await serve();
      for (const mode of ['detect', 'block uploads=on']) {
        await bot.run(`/waf set rpc.lan ${mode}`);
        expect(await call(), mode).toEqual(WORKS);
      }
      const post = async (path) =>
        (await bot.visit(URL + path, { method: 'POST', headers: { 'content-type': 'application/grpc' }, body: 'x' }))
          .status;
      expect([await post('/a.B/C'), await post('/a.B/C?d=/etc/passwd')]).toEqual([200, 403]);
      await bot.run('/waf set rpc.lan block uploads=off');
      expect(await post('/a.B/C')).toBe(403);
    });

    test('an h2c target is checked, swapped and missed', async () => {
      const [{ bot, app, call }, next, plain] = await Promise.all([serve(), startGrpc(grpc), startApp()]);
      const verdict = async () => (await bot.run('/check rpc.lan')).data.targets[0];
      for (let round = 0; round < 3; round++)
        expect(await verdict()).toMatchObject({ status: 'healthy', last_status_code: 415 });
      const wrong = await bot.try(`/target swap rpc.lan ${app.address} h2c://${plain.address} wait=1s`, {
        approve: true,
      });
      expect(wrong.text).toContain('was not healthy');
      await bot.run(`/target swap rpc.lan ${app.address} ${next.address}`);
      await app.stop();
      expect(await call()).toEqual(WORKS);
      await next.stop();
      expect(await verdict()).toMatchObject({
        status: 'unhealthy',
        reason: expect.stringContaining('connection refused'),
      });
    });

    test.runIf(bin === ownCaddy?.bin)(
      'a host without TLS takes them in the clear, and an open connection follows a change',
      async () => {
        const [bot, app] = await Promise.all([sharedBot(), startGrpc(grpc)]);
        await bot.run(`/host add rpc.lan ${app.address} tls=off`);
        expect(await callGrpc(grpc, bot, 'http://rpc.lan')).toEqual(WORKS);

        const session = http2.connect(`http://127.0.0.1:${bot.ports.http}`).on('error', () => {});
        onTestFinished(() => session.destroy());
        const ask = async () =>
          (await once(session.request({ ':authority': 'rpc.lan' }).resume(), 'response'))[0][':status'];
        expect(await ask()).toBe(415);
        await bot.run('/acl deny rpc.lan 127.0.0.1');
        await eventually(async () => expect(await ask().catch(() => 'closed')).not.toBe(415), 3000);
      },
    );

    test('a response timeout for h2c holds, or is refused', async () => {
      const bot = await sharedBot();
      await bot.run(`/host add h2.lan ${await startH2c()} tls=off`);
      const { outcome, text } = await bot.try('/group set h2.lan response_timeout=500ms');
      if (bin === ownCaddy?.bin || outcome === 'done') expect((await bot.visit('http://h2.lan/slow')).status).toBe(504);
      else expect(text).toContain('Caddy 2.11 or later');
    });
  });
});
