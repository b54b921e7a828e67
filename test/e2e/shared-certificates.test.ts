import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import { makeApiCertificate, startChallengeDns, startPebble } from '../support/acme.ts';
import { debianPackage, describeEachCaddy } from '../support/binaries.ts';
import { makeCertificate, served, serves, servesLocal, upload } from '../support/certificates.ts';
import { prepareGatehouse, startGatehouse } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

const pebble = await debianPackage('pebble');
const full = { tags: ['full'] };

/** A bot whose CA is a Pebble that would sign any name that was ordered over HTTP. */
async function withPebble(bin) {
  const [api, bot, app] = [makeApiCertificate(), await prepareGatehouse({ caddy: bin }), await startApp()];
  const ca = await startPebble(pebble, { ...bot.ports, api, dns: await startChallengeDns(pebble) });
  Object.assign(bot.env, { GATEHOUSE_ACME_CA: ca.url, GATEHOUSE_ACME_CA_ROOT: api.certFile });
  await bot.start();
  const servesOrdered = (name) => eventually(async () => expect((await served(bot, name)).issuer).toMatch(/Pebble/));
  return { bot, app, ca, servesOrdered };
}

const apply = (bot, yaml) =>
  bot.run('/config apply', { uploads: [{ name: 'a.yaml', read: async (at) => Buffer.from(yaml).subarray(at) }] });

describeEachCaddy('with $name', ({ bin }) => {
  test.skipIf(!pebble)('ten hosts are served one uploaded wildcard, and order nothing', full, async () => {
    const { bot, app, ca, servesOrdered } = await withPebble(bin);
    const [first, renewed] = [1, 2].map(() => makeCertificate(['*.example.com', 'example.com']));
    const names = Array.from({ length: 10 }, (_, index) => `app${index}.example.com`);
    await upload(bot, '*.example.com', first);
    for (const name of names) await bot.run(`/host add ${name} ${app.address}`);
    for (const name of names) {
      await serves(bot, name, first);
      await bot.serves(`https://${name}/`, 'app');
    }
    const aliased = await bot.run(`/host set ${names[0]} aliases=example.com`);
    expect(aliased.text).not.toContain('does not cover');
    await serves(bot, 'example.com', first);
    await upload(bot, '*.example.com', renewed);
    for (const name of [...names, 'example.com']) await serves(bot, name, renewed);
    expect((await bot.run('/cert list')).data.certificates).toMatchObject([
      { domain: '*.example.com', mode: 'manual', shared_by: names },
    ]);
    expect(ca.orders()).toBe(0);

    // A host that is told otherwise orders, which also shows that an order would have been counted.
    await bot.run(`/host add own.example.com ${app.address} tls=auto`);
    await servesOrdered('own.example.com');
    expect(ca.orders()).toBe(1);
    await serves(bot, names[0], renewed);
    await bot.run('/cert use *.example.com');
    await serves(bot, 'own.example.com', renewed);
    await bot.run('/undo');
    await servesOrdered('own.example.com');
  });

  test('a wildcard from the local CA is one certificate, which the root that is sent verifies', full, async () => {
    const [bot, app] = await Promise.all([startGatehouse({ caddy: bin }), startApp()]);
    const { pem } = (await bot.run('/cert root')).data;
    const servesWildcard = (name) =>
      eventually(async () =>
        expect(await served(bot, name)).toMatchObject({
          subjectAltName: 'DNS:*.a.lan',
          issuer: expect.stringContaining('Caddy Local'),
        }),
      );
    await bot.run(`/host add old.a.lan ${app.address}`);
    await servesLocal(bot, 'old.a.lan');
    await bot.run('/cert add *.a.lan tls=internal');
    await bot.run(`/host add new.a.lan ${app.address}`);
    await servesWildcard('new.a.lan');
    expect((await served(bot, 'old.a.lan')).subjectAltName).toBe('DNS:old.a.lan');
    await bot.run('/cert use *.a.lan');
    await servesWildcard('old.a.lan');

    const verified = await new Promise((resolve, reject) => {
      const socket = connect({ host: '127.0.0.1', port: bot.ports.https, servername: 'new.a.lan', ca: pem }, () => {
        resolve(socket.authorized);
        socket.destroy();
      }).on('error', reject);
    });
    expect(verified).toBe(true);

    const made = makeCertificate(['*.a.lan']);
    await upload(bot, '*.a.lan', made);
    await serves(bot, 'new.a.lan', made);
    await bot.run('/undo');
    await servesWildcard('new.a.lan');
  });

  test.skipIf(!pebble)('a DNS wildcard without its provider orders nothing, and keeps what it has', full, async () => {
    const { bot, app, ca, servesOrdered } = await withPebble(bin);
    // What the CA issued while this Caddy still had the module.
    const stored = makeCertificate(['*.example.org']);
    const issuer = `127.0.0.1-${new URL(ca.url).port}-dir`;
    const folder = join(bot.layout.root, 'caddy/certificates', issuer, 'wildcard_.example.org');
    mkdirSync(folder, { recursive: true });
    for (const [ending, text] of Object.entries({
      crt: stored.cert,
      key: stored.key,
      json: '{"sans":["*.example.org"]}',
    }))
      writeFileSync(join(folder, `wildcard_.example.org.${ending}`), text);

    await bot.run('/dns set desec token=known0secret0known0secret0');
    await apply(
      bot,
      `wildcards:
        - { domain: "*.example.com", tls: dns, provider: gandi }
        - { domain: "*.example.net", tls: dns, provider: desec }
        - { domain: "*.example.org", tls: dns, provider: desec }`,
    );
    for (const ending of ['com', 'net', 'org']) await bot.run(`/host add app.example.${ending} ${app.address}`);
    await servesLocal(bot, 'app.example.com');
    await servesLocal(bot, 'app.example.net');
    await serves(bot, 'app.example.org', stored);
    expect((await bot.run('/host show app.example.com')).text).toContain(
      'needs a Caddy with the gandi DNS module, and credentials for Gandi.',
    );
    await bot.run(`/host add own.example.com ${app.address} tls=auto`);
    await servesOrdered('own.example.com');
    expect(ca.orders()).toBe(1);
  });
});
