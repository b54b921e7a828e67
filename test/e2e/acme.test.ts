import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { makeApiCertificate, startChallengeDns, startPebble } from '../support/acme.ts';
import { debianPackage, describeEachCaddy, ownCaddy } from '../support/binaries.ts';
import { startCaddy } from '../support/caddy.ts';
import { prepareGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

const pebble = await debianPackage('pebble');

describeEachCaddy('with $name', ({ bin }) => {
  test.skipIf(!pebble)(
    'certificates come by HTTP-01 and TLS-ALPN from the CA of each host, and a failure is told with its reason',
    async () => {
      // Caddy picks either challenge first, and Pebble words their failures differently.
      const reason = /connection|Failed to connect/;
      const api = makeApiCertificate();
      const caddy = await startCaddy(bin, { env: { SSL_CERT_FILE: api.certFile } });
      const bot = await prepareGatehouse({ channels: ['telegram'], env: caddy.env });
      const [app, dns] = [await startApp(), await startChallengeDns(pebble)];
      // Each CA can reach one port at most, so a certificate shows which challenge was met.
      const byHttp = await startPebble(pebble, { api, dns, http: bot.ports.http });
      const byAlpn = await startPebble(pebble, { api, dns, https: bot.ports.https });
      const unreachable = await startPebble(pebble, { api, dns });
      Object.assign(bot.env, {
        GATEHOUSE_ACME_CA: byHttp.url,
        GATEHOUSE_ACME_CA_ROOT: api.certFile,
        GATEHOUSE_ACME_EMAIL: 'all@example.com',
      });
      await bot.start();
      const admin = bot.admin('telegram');
      const issuerOf = async (domain) => (await bot.run(`/cert show ${domain}`)).data.issuer;
      const messagesMatching = (pattern) => admin.messages.filter(({ text }) => pattern.test(text));

      // Behind a trusted proxy one server has both ports, and has to meet both challenges.
      if (bin === ownCaddy?.bin) await bot.run('/settings set trusted_proxies 127.0.0.2');
      await bot.run(`/host add web.test ${app.address} tls=internal`);
      await eventually(async () => expect(await issuerOf('web.test')).toMatch(/Caddy Local/));
      await bot.run('/host set web.test tls=auto hsts=on');
      await eventually(async () => expect(await issuerOf('web.test')).toMatch(/Pebble/));
      await bot.run(`/host add alpn.test ${app.address} tls=auto ca=${byAlpn.url} email=own@example.com`);
      await eventually(async () => expect(await issuerOf('alpn.test')).toMatch(/Pebble/));
      expect(await issuerOf('alpn.test')).not.toBe(await issuerOf('web.test'));
      const accounts = readdirSync(caddy.env.CADDY_DATA_DIR, { recursive: true }).join('\n');
      expect(accounts).toContain(`${new URL(byHttp.url).port}-dir/users/all@example.com`);
      expect(accounts).toContain(`${new URL(byAlpn.url).port}-dir/users/own@example.com`);

      expect((await bot.visit('https://web.test/')).headers['strict-transport-security']).toBe('max-age=31536000');
      expect((await bot.visit('https://alpn.test/')).headers).not.toHaveProperty('strict-transport-security');
      expect((await bot.visit('http://web.test/a?b')).headers.location).toBe('https://web.test/a?b');
      expect((await bot.try(`/host add *.web.test ${app.address} tls=auto`)).text).toContain('Set its TLS to dns');

      await bot.run(`/host add lost.test ${app.address} tls=auto ca=${unreachable.url}`);
      expect((await waitForMessage(admin, /issuance failed for lost\.test/)).text).toMatch(reason);
      await waitForMessage(admin, /Certificate issued[\s\S]*web\.test/);
      expect((await bot.run('/cert list')).data.certificates[0]).toMatchObject({
        domain: 'lost.test',
        issuer: null,
        last_error: expect.stringMatching(reason),
      });
      expect((await bot.try('/status')).text).toMatch(/Failing or nearing expiry: lost\.test/);

      await bot.run('/host set lost.test ca=default');
      await waitForMessage(admin, /Certificate issued for lost\.test/);
      await bot.serves('https://lost.test/', 'app');
      expect(messagesMatching(/failed/)).toHaveLength(1);
    },
    90_000,
  );
});
