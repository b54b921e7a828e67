import { expect, test } from 'vitest';
import { startGatehouse } from '../support/gatehouse.ts';
import { PACKERS } from '../support/import-world.ts';
import { startApp, visit } from '../support/servers.ts';

test('Discord asks for five variables at a time, and the site then serves', { tags: ['full'] }, async () => {
  const app = await startApp();
  const bot = await startGatehouse({ channels: ['discord'] });
  const admin = bot.admin('discord');
  const bytes = PACKERS.zip({
    Caddyfile: 'import sites/*',
    'sites/app': 'http://{$A}{$B}{$C}.{$D} {\nheader X-Note {$E}\nreverse_proxy {$APP}\n}',
  });

  await admin.press(await admin.say('/config import', { name: 'caddy.zip', bytes }), 'Fill in the form');
  const next = await admin.say('var_A=a var_B=p var_C=p var_D=lan');
  expect(next.text).toContain('What is the value of APP?');
  const preview = await admin.say(app.address);
  expect(preview.text).toContain('{$E} has no value');
  await admin.press(preview, 'Approve');
  expect((await visit('http://app.lan', { port: bot.ports.http })).app).toBe('app');
});
