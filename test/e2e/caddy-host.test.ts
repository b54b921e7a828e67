import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { startCaddy } from '../support/caddy.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { startApp } from '../support/servers.ts';

test('a Caddy with an address of its own is tested there, and no route may lead back to it', {
  tags: ['full'],
}, async () => {
  const [caddy, app] = [await startCaddy(), await startApp()];
  const bot = await startGatehouse({ env: { ...caddy.env, GATEHOUSE_CADDY_HOST: '127.0.0.2' } });
  let connections = 0;
  const ownAddress = createServer((socket) => {
    connections++;
    pipeline(socket, connect(bot.ports.http, '127.0.0.1'), socket, () => {});
  });
  await once(ownAddress.listen(bot.ports.http, '127.0.0.2'), 'listening');
  onTestFinished(() => void ownAddress.close());

  await bot.run(`/host add app.localhost ${app.address} tls=off`);
  await bot.run('/host test app.localhost');
  expect(connections).toBeGreaterThan(0);
  expect((await bot.try(`/host add loop.localhost 127.0.0.2:${bot.ports.http}`)).text).toContain(
    "Caddy's own listener",
  );
});
