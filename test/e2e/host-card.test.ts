import { describe, expect, test } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { PLATFORMS, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { freePort, startApp } from '../support/servers.ts';

test('adding a host finds how its app speaks, and one tap serves it', { tags: ['full'] }, async () => {
  const issuer = makeCertificate(['ca.test'], { authority: true });
  const [bot, plain, trusted, untrusted] = await Promise.all([
    startGatehouse({ channels: ['telegram'], env: { SSL_CERT_FILE: issuer.certFile } }),
    startApp('plain'),
    startApp('trusted', { tls: makeCertificate(['127.0.0.1'], { issuer }) }),
    startApp('untrusted', { tls: makeCertificate(['127.0.0.1']) }),
  ]);
  const admin = bot.admin('telegram');
  const cases = [
    ['trusted', `127.0.0.1:${trusted.port}`, 'speaks HTTPS', 'Use HTTPS'],
    ['untrusted', `127.0.0.1:${untrusted.port}`, 'speaks HTTPS, with a certificate', 'Use HTTPS, unchecked'],
    ['untrusted', `https://127.0.0.1:${untrusted.port}`, 'is not trusted', 'Accept its certificate'],
    ['plain', `https://127.0.0.1:${plain.port}`, 'speaks plain HTTP', 'Use HTTP'],
  ];
  for (const [index, [app, address, finding, label]] of cases.entries()) {
    const asked = await admin.say(`/host add app${index}.lan ${address} tls=off`);
    expect(asked.text).toContain(finding);
    await admin.press(asked, label);
    await bot.serves(`http://app${index}.lan/`, app);
  }
  expect((await bot.run('/history')).data.changes).toHaveLength(cases.length);
  expect((await bot.run('/group show app0.lan')).data.verify_tls).toBe(true);
  const loop = await admin.say(`/host add loop.lan 127.0.0.1:${bot.ports.api}`);
  expect(loop.text).toContain('no route may lead there');
});

describe.each(PLATFORMS)('on %s', { tags: ['full'] }, (platform) => {
  test('a mistyped port is caught, and once insisted on is corrected from its alert', async () => {
    const [bot, app, port] = await Promise.all([startGatehouse({ channels: [platform] }), startApp(), freePort()]);
    const admin = bot.admin(platform);
    const asked = await admin.say(`/host add app.localhost 127.0.0.1:${port}`);
    expect(asked.text).toContain('does not answer: connection refused');
    await admin.press(asked, 'Add it anyway');

    const alert = await waitForMessage(admin, /app\.localhost is down/);
    expect((await admin.press(alert, 'Open app.localhost')).text).toContain(`127.0.0.1:${port}`);
    await admin.press(alert, 'Correct the address');
    await admin.say(`127.0.0.1 ${app.port}`);
    await bot.serves('https://app.localhost/', 'app');
    expect((await admin.say('/host show app.localhost')).text).toMatch(/Caddy Local Authority.* left/);
  });

  test('maintenance, LAN only and a new upstream each take two taps from the card, and one new message', async () => {
    const [bot, app, next] = await Promise.all([
      startGatehouse({ channels: [platform] }),
      startApp(),
      startApp('next'),
    ]);
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    const admin = bot.admin(platform);
    async function fromCard(labels, typed = undefined) {
      const card = await admin.say('/host show app.lan');
      const before = admin.messages.length;
      for (const label of labels) await admin.press(card, label);
      if (typed) await admin.say(typed);
      await waitForMessage(admin, /Change #/, before);
      expect(admin.messages).toHaveLength(before + 1);
    }
    await fromCard(['Edit', 'Upstream'], next.address);
    await bot.serves('http://app.lan/', 'next');
    await fromCard(['Protect', 'LAN only']);
    expect((await bot.run('/acl test app.lan 203.0.113.7')).data).toMatchObject({ allowed: false, in_force: true });
    await fromCard(['Maintenance', '30 min']);
    expect((await bot.visit('http://app.lan/')).status).toBe(503);
  });
});
