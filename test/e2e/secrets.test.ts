import { X509Certificate } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { caddies } from '../support/binaries.ts';
import { makeCertificate } from '../support/certificates.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { findLeaks } from '../support/leaks.ts';
import { startApp } from '../support/servers.ts';

const SECRET = 'known0secret0known0secret0known0secre';
const token = (number) => SECRET + String(number).padStart(3, '0');
const file = (name, text) => ({ name, bytes: Buffer.from(text) });

/** A bot whose Cloudflare is a loopback server, which shows the token that is stored. */
async function begin(channel, env = {}) {
  const api = await startApp('api', { handler: (_request, response) => void response.end('{"result":[]}') });
  const bot = await startGatehouse({
    channels: [channel],
    env: { CLOUDFLARE_API_URL: `http://${api.address}`, ...env },
  });
  const stored = async () => {
    await bot.try('/dns test cloudflare');
    // The same server is a host's target, and so gets health checks too.
    return api.requests.findLast(({ headers }) => headers.authorization)?.headers.authorization.replace('Bearer ', '');
  };
  const made = makeCertificate(['a.lan']);
  await bot.run(`/host add a.lan ${api.address}`);
  const servesUpload = async () =>
    expect((await bot.run('/cert show a.lan')).data.serial).toBe(new X509Certificate(made.cert).serialNumber);
  return { bot, stored, made, servesUpload, secrets: [SECRET, made.key.split('\n')[2]] };
}

test('Telegram takes a secret only in private, and deletes it wherever and however it was sent', async () => {
  const { bot, stored, made, servesUpload, secrets } = await begin('telegram');
  const [admin, inGroup] = [bot.admin('telegram'), bot.telegram.person(1001, 77)];
  const deletes = async ({ id, answer }, words) => {
    expect((await answer).text).toMatch(words);
    expect(bot.telegram.deleted.at(-1).id).toBe(id);
  };
  await admin.say('/dns set cloudflare');
  await deletes(admin.send(token(1)), /Stored/);
  await deletes(admin.send(`/dns set ${token(2)}`), /Give one of/);
  await deletes(admin.send(token(3)), /no host or command/);

  expect((await inGroup.say('/dns set cloudflare')).text).toContain('private chat');
  await deletes(inGroup.send(`/dns set cloudflare api_token=${token(4)}`), /Rotate it/);
  await deletes(inGroup.send(`/dns sett cloudflare ${token(5)}`), /Rotate it/);
  await deletes(inGroup.send(`/dns set cloudflare api_token=${token(6)}`, { edited: true }), /Rotate it/);
  expect(await stored()).toBe(token(1));

  const [cert, key] = [file('a.crt', made.cert), file('a.key', made.key)];
  await deletes(admin.send('/cert upload', { file: key }), /Which host/);
  expect(readdirSync(bot.layout.uploads)).toEqual([]);
  await deletes(admin.send('/cert upload a.lan', { file: key }), /certificate first/);
  expect((await admin.say('/cert upload a.lan', cert)).text).toContain('attach the private key');
  await deletes(admin.send('', { file: key }), /Stored/);
  await servesUpload();
  expect(await findLeaks(bot, secrets, [admin, inGroup])).toEqual([]);
}, 90_000);

test('Discord takes a secret through a modal, and answers an upload for the sender alone', async () => {
  const { bot, stored, made, servesUpload, secrets } = await begin('discord');
  const admin = bot.discord.person(2002, 77);
  await admin.say('/dns set cloudflare');
  expect((await admin.say(token(1))).text).toContain('Stored');
  expect(await stored()).toBe(token(1));
  const answer = await admin.say('/cert upload a.lan', file('a.key', made.key), file('a.crt', made.cert));
  expect(bot.discord.isEphemeral(answer)).toBe(true);
  await waitForMessage(admin, /Stored the certificate/);
  await servesUpload();
  expect(await findLeaks(bot, secrets, [admin])).toEqual([]);
});

test('the console and exec take a secret without showing or keeping it', async () => {
  const { bot, stored, made, servesUpload, secrets } = await begin('console');
  const admin = bot.admin('console');
  await admin.say('/dns set cloudflare');
  expect((await admin.say(token(1))).text).toContain('Stored');
  expect(await stored()).toBe(token(1));
  await admin.say('/cert upload a.lan');
  expect((await admin.say(`@${made.certFile} @${made.keyFile}`)).text).toContain('Stored');
  await servesUpload();

  const ran = await bot.cli(['exec', '--json', '/dns set cloudflare api_token=-'], { input: `${token(2)}\r\n` });
  expect(ran.code).toBe(0);
  expect(ran.stdout + ran.stderr).not.toContain(SECRET);
  expect(await stored()).toBe(token(2));
  expect(await findLeaks(bot, secrets)).toEqual([]);
});

test('a token in the environment is imported once, and never replaces a stored one', async () => {
  const { bot, stored, secrets } = await begin('telegram', { CLOUDFLARE_API_TOKEN: token(1) });
  const admin = bot.admin('telegram');
  await waitForMessage(admin, /Imported CLOUDFLARE_API_TOKEN[\s\S]*can be removed/);
  expect(await stored()).toBe(token(1));
  await bot.run(`/dns set cloudflare api_token=${token(2)}`);
  await bot.restart();
  expect(await stored()).toBe(token(2));
  expect(await findLeaks(bot, secrets, [admin])).toEqual([]);
});

test('a stock Caddy refuses tls=dns with the way to get the module, and other hosts serve on', async ({ skip }) => {
  const [bot, app] = await Promise.all([startGatehouse({ caddy: caddies[0].bin }), startApp()]);
  const { providers } = (await bot.run('/dns list')).data;
  const { name } =
    providers.find((one) => !one.module_available && one.fields.length === 1) ?? skip('This Caddy is not a stock one');
  await bot.run(`/host add a.lan ${app.address}`);
  const add = `/host add *.example.test ${app.address} tls=dns`;
  expect((await bot.try(add)).text).toContain('/dns set');
  expect(
    (await bot.run(`/dns set ${name} ${providers.find((one) => one.name === name).fields[0].key}=${token(1)}`)).text,
  ).toContain('lacks');
  expect((await bot.try(add)).text).toContain(`/edge upgrade with=${name}`);
  expect((await bot.run('/host list')).data.hosts).toHaveLength(1);
  await bot.serves('https://a.lan/', 'app');
  expect((await bot.run('/dns test desec')).text).toContain('no test');
});
