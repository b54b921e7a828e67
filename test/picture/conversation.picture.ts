import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { privateNetwork } from '../support/private-network.ts';
import { eventually } from '../support/servers.ts';
import { drawConversation } from './draw.ts';

const PORTS = { jellyfin: 8096, photos: 2283, git: 3000 };

async function startAppIn(network, port) {
  const script = `require('http').createServer((_, answer) => answer.end()).listen(${port}, '127.0.0.1', () => console.log())`;
  const [file, ...args] = [...network.enter, process.execPath, '-e', script];
  const app = spawn(file, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void app.kill());
  await once(app.stdout, 'data');
  return app;
}

test("draws the README's conversation", async () => {
  // In a network of their own, Caddy and the apps can have their usual ports.
  const network = await privateNetwork();
  if (!network) throw new Error('The picture needs user and network namespaces.');
  const env = { GATEHOUSE_HTTP_PORT: '80', GATEHOUSE_HTTPS_PORT: '443' };
  const bot = await startGatehouse({ channels: ['telegram'], network, env });
  const apps = {};
  for (const [name, port] of Object.entries(PORTS)) {
    apps[name] = await startAppIn(network, port);
    await bot.run(`/host add ${name}.home.arpa 127.0.0.1:${port} tls=internal`);
  }
  await bot.run('/backup now');
  const admin = bot.admin('telegram');
  await eventually(async () => expect((await admin.say('/start')).text).toContain('3 healthy'));

  const turns = [];
  for (const typed of ['/start', 'is jellyfin up?']) turns.push({ typed }, structuredClone(await admin.say(typed)));
  const before = admin.messages.length;
  apps.photos.kill();
  turns.push(await waitForMessage(admin, /photos\.home\.arpa is down/, before));

  writeFileSync(new URL('../../docs/conversation.png', import.meta.url), drawConversation(turns));
});
