// Builds Gatehouse, and meanwhile gets the servers that the tests run, since each takes minutes on a fresh clone.
import { join } from 'node:path';
import { compile } from './setup/compile.js';
import { buildGrpcServer } from './setup/grpc-server.js';
import { install } from './setup/install.js';
import { buildOwnCaddy } from './setup/own-caddy.js';
import { runSetup } from './setup/step.js';

const DEBIAN_PACKAGES = [
  'caddy',
  'crowdsec',
  'pebble',
  'prometheus',
  'age',
  'nginx',
  'openssh-server',
  ['iproute2', 'nftables'],
];

// A server that is not available is no failure here. The tests that need it try again, and report why they skip or fail.
await runSetup(async (root) => {
  const caddy = Promise.allSettled([buildOwnCaddy(root).then(() => buildGrpcServer(root))]);
  await install(root);
  await compile(root);
  await Promise.all([caddy, unpackPackages(root)]);
});

/** @param {string} root */
async function unpackPackages(root) {
  /** @type {typeof import('../adapters/caddy/binary/debian.ts')} */
  const { unpackDebianPackages } = await import(
    new URL('../dist/adapters/caddy/binary/debian.js', import.meta.url).href
  );
  const log = { info: (/** @type {unknown} */ _details, /** @type {string} */ message) => console.error(message) };
  const options = { cacheDir: join(root, '.cache'), log };
  await Promise.allSettled(DEBIAN_PACKAGES.map((names) => unpackDebianPackages([names].flat(), options)));
}
