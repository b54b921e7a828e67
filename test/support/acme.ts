import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { Resolver } from 'node:dns/promises';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { makeCertificate } from './certificates.ts';
import { eventually, freePort, scratchDirectory, visit } from './servers.ts';

function startServer(unpacked, program, args, env = {}) {
  const child = spawn(program, args, { env: { ...unpacked.env, ...env } });
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await closed;
  });
  return () => output;
}

function waitForDns(address, name) {
  const resolver = new Resolver({ timeout: 500, tries: 1 });
  resolver.setServers([address]);
  return eventually(() => resolver.resolve4(name));
}

/** Pebble's DNS server, which says that every name is 127.0.0.1. Resolves to its address. */
export async function startChallengeDns(pebble) {
  const [address, management] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const off = ['-http01=', '-https01=', '-tlsalpn01=', '-defaultIPv6='];
  startServer(pebble, 'pebble-challtestsrv', [`-dns01=${address}`, `-management=${management}`, ...off]);
  await waitForDns(address, 'any.test');
  return address;
}

/** The certificate of Pebble's own API. Several Pebbles can share it. */
export const makeApiCertificate = () => makeCertificate(['127.0.0.1']);

/** A real ACME CA that validates at these ports. One that is left out is closed, so its challenge fails. */
export async function startPebble(pebble, { api, dns, http = undefined, https = undefined }) {
  const [port, file] = [await freePort(), join(scratchDirectory(), 'pebble.json')];
  const config = {
    listenAddress: `127.0.0.1:${port}`,
    certificate: api.certFile,
    privateKey: api.keyFile,
    httpPort: http ?? (await freePort()),
    tlsPort: https ?? (await freePort()),
  };
  writeFileSync(file, JSON.stringify({ pebble: config }));
  const deterministic = { PEBBLE_VA_NOSLEEP: '1', PEBBLE_WFE_NONCEREJECT: '0', PEBBLE_AUTHZREUSE: '0' };
  const output = startServer(pebble, 'pebble', ['-config', file, '-dnsserver', dns], deterministic);
  await eventually(() => visit('https://pebble.test/dir', { port }));
  return { url: `https://127.0.0.1:${port}/dir`, output, orders: () => output().match(/Added order /g)?.length ?? 0 };
}

/** Knot, serving one zone that takes updates signed with the key in `credentials`. */
export async function startKnot(knot, zone) {
  const [directory, port, key] = [scratchDirectory(), await freePort(), randomBytes(32).toString('base64')];
  const records = ['@ 1 SOA ns admin 1 60 60 60 1', '@ 1 NS ns', 'ns 1 A 127.0.0.1'];
  writeFileSync(join(directory, `${zone}.zone`), `${records.join('\n')}\n`);
  writeFileSync(
    join(directory, 'knot.conf'),
    `server:
  listen: 127.0.0.1@${port}
  rundir: ${directory}
database:
  storage: ${directory}
key:
  - id: gatehouse
    algorithm: hmac-sha256
    secret: ${key}
acl:
  - id: signed
    key: gatehouse
    action: [update, transfer]
zone:
  - domain: ${zone}
    storage: ${directory}
    acl: signed
`,
  );
  startServer(knot, 'knotd', ['--config', join(directory, 'knot.conf')]);
  const address = `127.0.0.1:${port}`;
  await waitForDns(address, `ns.${zone}`);
  return { address, credentials: { server: address, key_name: 'gatehouse', key_alg: 'hmac-sha256', key } };
}
