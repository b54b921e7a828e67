import { Client } from 'undici';
import { expect } from 'vitest';
import { timed } from './numbers.ts';

export const runningConfig = (socketPath) => callAdmin(socketPath, { method: 'GET', path: '/config/' });

/** How many milliseconds a Caddy takes to load a config, with no Gatehouse in between. */
export const bareLoad = (socketPath, body) =>
  timed(() => callAdmin(socketPath, { method: 'POST', path: '/load', body }));

/** Without `must-revalidate`, Caddy would skip loading the config that it already runs. */
async function callAdmin(socketPath, request) {
  const client = new Client('http://localhost', { socketPath });
  const headers = { host: '', 'content-type': 'application/json', 'cache-control': 'must-revalidate' };
  const { statusCode, body } = await client.request({ ...request, headers });
  const text = await body.text();
  await client.destroy();
  expect(statusCode, text).toBe(200);
  return text;
}
