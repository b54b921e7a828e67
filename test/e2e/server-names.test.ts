import { describe, expect, test } from 'vitest';
import { debianPackage, describeEachCaddy } from '../support/binaries.ts';
import { makeCertificate } from '../support/certificates.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { startNamedNginx, startNginx } from '../support/real-apps.ts';
import { eventually, startApp } from '../support/servers.ts';

const nginx = await debianPackage('nginx');

describe.runIf(nginx)('an HTTPS target given by IP address', { tags: ['full'] }, () => {
  describeEachCaddy('on $name', ({ bin }) => {
    async function start() {
      const issuer = makeCertificate(['ca.test'], { authority: true });
      const bot = await startGatehouse({ caddy: bin, env: { SSL_CERT_FILE: issuer.certFile } });
      const verdictOf = async (name) => (await bot.run(`/check ${name}`)).data.targets[0];
      const expectServed = async (name, text) => {
        expect((await bot.visit(`http://${name}/`, { method: 'POST', body: 'x' })).text).toBe(text);
        await eventually(async () => expect((await verdictOf(name)).status).toBe('healthy'));
      };
      return { bot, verdictOf, expectServed, signed: (name) => makeCertificate([name], { issuer }) };
    }

    test("is sent the host's name, unless its certificate is for its address, also after a restart", async () => {
      const { bot, expectServed, signed } = await start();
      const named = await startNamedNginx(nginx, 'named.lan alias.lan', signed('named.lan'));
      await bot.run(`/host add named.lan ${named.address} tls=off`);
      await bot.run(`/host add ip.lan ${(await startNginx(nginx, signed('127.0.0.1'))).address} tls=off`);
      await expectServed('named.lan', 'named.lan');
      await expectServed('ip.lan', 'nginx');
      // Its certificate does not cover the alias, so a handshake under that name would fail.
      await bot.run('/host set named.lan aliases=alias.lan');
      expect((await bot.visit('http://alias.lan/')).text).toBe('named.lan');
      await bot.run('/group set ip.lan verify_tls=off');
      await bot.run('/group set ip.lan verify_tls=on');
      await expectServed('ip.lan', 'nginx');
      await bot.restart();
      await expectServed('named.lan', 'named.lan');
      await expectServed('ip.lan', 'nginx');
    });

    test('is sent the name that sni gives, and a failure is told in plain words', async () => {
      const { bot, verdictOf, expectServed, signed } = await start();
      await bot.run(
        `/host add app.lan ${(await startNamedNginx(nginx, 'inner.lan', signed('inner.lan'))).address} tls=off`,
      );
      expect((await verdictOf('app.lan')).reason).toMatch(/^TLS handshake failed \(it may need another server name/);
      await bot.run('/group set app.lan sni=Inner.lan');
      await bot.run('/host set app.lan request_header="Host: inner.lan"');
      await expectServed('app.lan', 'inner.lan');

      await bot.run(`/host add wrong.lan ${(await startNginx(nginx, signed('inner.lan'))).address} tls=off`);
      expect((await verdictOf('wrong.lan')).reason).toContain('certificate not trusted (it is for another name');
      await bot.run('/group set wrong.lan sni=inner.lan');
      await expectServed('wrong.lan', 'nginx');
      await bot.run(`/host add plain.lan https://${(await startApp()).address} tls=off`);
      expect((await verdictOf('plain.lan')).reason).toContain('it does not speak HTTPS');
    });

    test("is sent each visitor's name under a wildcard", async () => {
      const { bot } = await start();
      const app = await startNamedNginx(nginx, '*.apps.lan', makeCertificate(['other.test']));
      await bot.run(`/host add *.apps.lan ${app.address} tls=off`);
      await bot.run('/group set *.apps.lan verify_tls=off');
      for (const name of ['a.apps.lan', 'b.apps.lan']) expect((await bot.visit(`http://${name}/`)).text).toBe(name);
    });

    test('is tried again when it comes up late, or gets another certificate', async () => {
      const { bot, signed } = await start();
      const app = await startApp('app', { tls: signed('app.lan') });
      await app.stop();
      await bot.run(`/host add app.lan ${app.address} tls=off`);
      await app.start();
      await bot.serves('http://app.lan/', 'app');
      await app.stop();
      await startApp('renewed', { tls: signed('127.0.0.1'), port: app.port });
      await eventually(async () => expect((await bot.visit('http://app.lan/')).app).toBe('renewed'), 40_000);
    });
  });
});
