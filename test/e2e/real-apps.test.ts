import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { debianPackage, describeEachCaddy, grpcServer, ownCaddy, python } from '../support/binaries.ts';
import { startCaddy } from '../support/caddy.ts';
import { makeCertificate } from '../support/certificates.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { startBareLineFeeds, startGrpc, startNginx, startPython } from '../support/real-apps.ts';
import { eventually, startApp } from '../support/servers.ts';

const [nginx, grpc, python3] = await Promise.all([debianPackage('nginx'), grpcServer(), python()]);

/** A certificate for loopback, and the environment of a system that trusts its issuer. */
function privateCa() {
  const issuer = makeCertificate(['ca.test'], { authority: true });
  return { certificate: makeCertificate(['127.0.0.1'], { issuer }), env: { SSL_CERT_FILE: issuer.certFile } };
}

const verdictOf = async (bot) => (await bot.run('/check app.lan')).data.targets[0];
const statusOf = async (bot, path = '/') => (await bot.visit(`http://app.lan${path}`)).status;
const outagesOf = async (bot) => (await bot.run('/incidents')).data.incidents;

async function expectServed(bot, status = 200) {
  expect(await statusOf(bot)).toBe(status);
  expect(await verdictOf(bot)).toMatchObject({ status: 'healthy', last_status_code: status });
}

async function expectDown(bot, reason) {
  expect(await statusOf(bot)).toBe(502);
  expect(await verdictOf(bot)).toMatchObject({ status: 'unhealthy', reason: expect.stringContaining(reason) });
}

describe('the verdict matches a request through Caddy', { tags: ['full'] }, () => {
  describeEachCaddy('with $name', ({ bin }) => {
    async function serve(app, env = {}) {
      const bot = await startGatehouse({ caddy: bin, env });
      await bot.run(`/host add app.lan ${app.address} tls=off`);
      return bot;
    }

    test.runIf(python3)("for Python's server with one thread", async () => {
      const app = await startPython(python3);
      const bot = await serve(app);
      await bot.run('/group set app.lan timeout=2s');
      expect((await verdictOf(bot)).status).toBe('healthy');
      for (let round = 0; round < 3; round++) await expectServed(bot);
      expect(await Promise.all([1, 2, 3].map(() => statusOf(bot)))).toEqual([200, 200, 200]);
      expect(await outagesOf(bot)).toEqual([]);
      app.signal('SIGSTOP');
      expect((await verdictOf(bot)).status).toBe('unhealthy');
    });

    test.runIf(python3)('for that server as a login service', async () => {
      const [bot, login] = [await serve(await startApp()), await startPython(python3)];
      // Caddy keeps its connection only after an answer with no body left to read.
      await bot.run(`/auth forward app.lan http://${login.address}/empty`);
      for (let round = 0; round < 2; round++) {
        expect(await statusOf(bot)).toBe(200);
        expect((await bot.run('/check app.lan')).data.login_services).toMatchObject([{ status: 'healthy' }]);
      }
      expect((await bot.run('/incidents')).data.incidents).toEqual([]);
    });

    test.runIf(nginx)("for nginx, with a CA from the system's store", async () => {
      const { certificate, env } = privateCa();
      const app = await startNginx(nginx, certificate);
      const bot = await serve(app, env);
      await expectServed(bot);
      expect(await outagesOf(bot)).toEqual([]);
      await bot.run('/group set app.lan path=/broken');
      expect(await statusOf(bot, '/broken')).toBe(503);
      expect(await verdictOf(bot)).toMatchObject({ status: 'unhealthy', last_status_code: 503 });
      await app.stop();
      await expectDown(bot, 'connection refused');
    });

    test.runIf(nginx)('for nginx, with a CA that nobody trusts', async () => {
      await expectDown(await serve(await startNginx(nginx, privateCa().certificate)), 'certificate not trusted');
    });

    test.runIf(grpc)('for gRPC over TLS', async () => {
      const { certificate, env } = privateCa();
      const app = await startGrpc(grpc, certificate);
      const bot = await serve(app, env);
      for (let round = 0; round < 3; round++) await expectServed(bot, 415);
      expect(await outagesOf(bot)).toEqual([]);
      await app.stop();
      await expectDown(bot, 'connection refused');
    });

    test('for an answer with bare line feeds, in a swap and in /host test too', async () => {
      const [app, between, next] = [await startBareLineFeeds(), await startBareLineFeeds(), await startBareLineFeeds()];
      const bot = await serve(app);
      await expectServed(bot);
      expect((await bot.try('/host test app.lan')).text).toMatch(/Upstream[^\n]*\n?[^\n]*HTTP 200/);
      await bot.run(`/target swap app.lan ${app.address} ${between.address}`);
      const loads = async () => (await bot.run('/edge status')).data.loads;
      const before = await loads();
      await bot.run(`/target swap app.lan ${between.address} ${next.address}`);
      // Without dial files, one load lets Caddy try the new target and another swaps it in.
      expect((await loads()) - before).toBe(bin === ownCaddy?.bin ? 0 : 2);
      app.stop();
      between.stop();
      await expectServed(bot);
      expect(await outagesOf(bot)).toEqual([]);
      next.stop();
      await expectDown(bot, 'connection refused');
    });

    test('for a CA that only an external Caddy trusts', async () => {
      const { certificate, env } = privateCa();
      const [caddy, app] = [await startCaddy(bin, { env }), await startApp('app', { tls: certificate })];
      await expectServed(await serve(app, caddy.env));
    });
  });

  test("for a CA from the system's store, where Caddy runs no checks", async () => {
    const { certificate, env } = privateCa();
    const [caddy, app] = [await startCaddy(undefined, { tcp: true, env }), await startApp('app', { tls: certificate })];
    const bot = await startGatehouse({ env: { ...caddy.env, ...env } });
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await expectServed(bot);
  });
});

test('an app that closes idle connections is asked once an interval, and missed at once', {
  tags: ['full'],
}, async () => {
  const [bot, app] = [await startGatehouse(), await startApp()];
  // As Node does by default, only sooner.
  app.handler = (request, response) => {
    response.on('finish', () => setTimeout(() => request.socket.end(), 1200));
    return false;
  };
  await bot.run(`/host add app.lan ${app.address} tls=off`);
  await bot.run('/group set app.lan interval=1h');
  for (let round = 0; round < 4; round++) await verdictOf(bot);
  const asked = app.requests.length;
  await delay(5000);
  // The one request of the hour may fall in these seconds.
  expect(app.requests.length - asked).toBeLessThanOrEqual(1);
  await app.stop();
  await eventually(async () => expect(await outagesOf(bot)).toHaveLength(1));
});
