import { chmodSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SHIPPED } from '../../scripts/deploy/sync.js';
import { copyCheckout } from '../support/checkout.ts';
import { eventually, freePort, scratchDirectory, startApp, visit } from '../support/servers.ts';
import { startTelegram } from '../support/telegram/stand-in.ts';
import { readStack } from './compose.ts';
import { buildStage, rebase } from './dockerfile.ts';
import { launch, run } from './shell.ts';

const VERSION = '9.9.9-stack';

test("the Dockerfile's steps make a stack that serves, and survives the loss of either half", async ({
  onTestFinished,
}) => {
  const [app, telegram, port] = [await startApp(), await startTelegram(), await freePort()];
  onTestFinished(() => telegram.close());
  const { root, caddy, bot } = await buildStack({
    ...telegram.env,
    CADDY_PLUGINS: 'none',
    GATEHOUSE_VERSION: VERSION,
    GATEHOUSE_COMMIT: 'abc123',
    GATEHOUSE_ADMINS: 'telegram:1001',
    GATEHOUSE_BIND: '127.0.0.1',
    GATEHOUSE_HTTP_PORT: await freePort(),
    GATEHOUSE_HTTPS_PORT: port,
    CROWDSEC_HUB_URL: `http://127.0.0.1:${await freePort()}/nobody`,
    GATEHOUSE_API_LISTEN: `127.0.0.1:${await freePort()}`,
  });
  const serves = () => eventually(async () => expect((await visit('https://app.localhost', { port })).app).toBe('app'));
  const say = (command) => bot.exec('gatehouse', 'exec', '--yes', command);
  const verify = (version) => bot.exec('gatehouse', 'verify', '--expect', version);

  // The images hold what they should, and are unhealthy until they run.
  expect(await bot.exec('gatehouse', '--version')).toContain(`${VERSION} (commit abc123`);
  expect(await bot.exec('sh', '-c', 'cscli version 2>&1')).toContain('version: v1.');
  expect(existsSync(join(root, 'opt/crowdsec/usr/share/crowdsec/hub/.index.json'))).toBe(true);
  expect(existsSync(join(root, 'opt/gatehouse/node_modules/vitest'))).toBe(false);
  await expect(caddy.check()).rejects.toThrow();
  await expect(bot.check()).rejects.toThrow();

  // A first start needs no /edge adopt, and shares all that the bot wants shared.
  let proxy = await caddy.start();
  let gatehouse = await bot.start();
  await telegram.ready();
  const admin = telegram.person(1001);
  await admin.say(`/host add app.localhost ${app.address}`);
  await serves();
  expect(await verify(VERSION)).toContain('PASS');
  expect(await say('/status')).not.toContain('not shared');
  await say('/cert show app.localhost');
  await say('/backup now');
  await expect(say('/edge upgrade with=ovh')).rejects.toThrow('set CADDY_PLUGINS=none,ovh');
  await expect(say(`/host add loop.localhost 127.0.0.1:${port}`)).rejects.toThrow("Caddy's own listener");
  expect(existsSync(join(bot.env.CADDY_DATA_DIR, 'pki/authorities/local/root.crt'))).toBe(true);
  expect(existsSync(join(bot.env.CADDY_LOG_DIR, 'gatehouse.log'))).toBe(true);
  await app.stop();
  await eventually(
    () => expect(admin.messages.map(({ text }) => text).join()).toContain('app.localhost is down'),
    60_000,
  );
  await app.start();

  // The image's CrowdSec runs from its offline hub, and Caddy sees its bans.
  await say('/security set crowdsec on');
  await eventually(() => say('/ban add 127.0.0.2'), 60_000);
  await eventually(async () =>
    expect((await visit('https://app.localhost', { port, from: '127.0.0.2' })).status).toBe(403),
  );

  // Caddy comes back from a kill with its sites, and with no bot.
  expect(await gatehouse.stop()).toBe(0);
  await proxy.kill();
  proxy = await caddy.start();
  await serves();
  expect(await proxy.stop()).toBe(0);

  // A saved config that needs a missing plugin does not lock the bot out.
  const autosave = join(caddy.env.XDG_CONFIG_HOME, 'caddy/autosave.json');
  writeFileSync(autosave, readFileSync(autosave, 'utf8').replaceAll('"static_response"', '"removed_plugin"'));
  proxy = await caddy.start();
  await eventually(() => expect(proxy.output()).toContain('Starting empty'));
  gatehouse = await bot.start();
  await serves();
  expect(await verify(VERSION)).toContain('PASS');
});

/** Both images under one root, so that their volumes are shared. Caddy's is built from what a deploy syncs. */
async function buildStack(settings) {
  const scratch = scratchDirectory();
  chmodSync(scratch, 0o755);
  const [root, checkout, synced] = ['root', 'checkout', 'synced'].map((name) => join(scratch, name));
  mkdirSync(root);
  copyCheckout(checkout);
  copyCheckout(synced, SHIPPED);
  const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}\n`);
  writeFileSync(join(checkout, '.env'), lines.join(''));
  const { services } = readStack(checkout);
  expect(services.caddy.build.args.CADDY_PLUGINS, 'The build must fetch no plugin').toBe('none');

  async function container({ build, environment = {} }, context) {
    const image = await buildStage(build.target, { context, root, scratch, args: build.args });
    const given = Object.entries(environment).map(([name, value]) => [name, rebase(value, root)]);
    const env = { ...image.env, ...Object.fromEntries(given) };
    const options = { cwd: image.cwd, env, ...image.user };
    const check = () => run(image.healthcheck, options);
    return {
      env,
      check,
      exec: (...command) => run(command, options),
      async start() {
        const server = launch(image.command, options);
        await eventually(check, 60_000);
        return server;
      },
    };
  }

  const [caddy, bot] = [await container(services.caddy, synced), await container(services.gatehouse, checkout)];
  const bootstrap = join(root, 'etc/caddy/bootstrap.json');
  writeFileSync(bootstrap, rebase(readFileSync(bootstrap, 'utf8'), root));
  return { root, caddy, bot };
}
