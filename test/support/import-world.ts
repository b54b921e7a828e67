import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { filesInArchive } from '../../adapters/archive/in-memory.ts';
import { readCaddyfile } from '../../adapters/caddy/import/caddyfile.ts';
import { readCaddyJson } from '../../adapters/caddy/import/sites.ts';
import { findVariables } from '../../adapters/caddy/import/variables.ts';
import { readNginxProxyManager } from '../../adapters/nginx-proxy-manager/hosts.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';
import { startCaddy } from './caddy.ts';
import { scratchDirectory } from './servers.ts';

const LISTENERS = { bind: '', httpPort: 80, httpsPort: 443 };

/** The dispatcher with the real importers, and a real Caddy that only parses. */
export async function importWorld(bin, { env = {}, ...options } = {}) {
  const { admin } = await startCaddy(bin, { env });
  const importers = {
    archive: filesInArchive,
    caddyfileVariables: findVariables,
    caddyfile: (source, values) => readCaddyfile(source, values, admin, LISTENERS),
    caddyJson: (json) => readCaddyJson(json, LISTENERS),
    nginxProxyManager: readNginxProxyManager,
  };
  const world = await dispatchWorld({ ...options, importers });
  const targetsOf = ({ group }) => world.state.group.get(group)?.targets.map(({ address }) => address);
  return Object.assign(world, {
    /** Makes it seem that Caddy runs this Caddyfile. */
    async runsForeign(caddyfile) {
      const json = JSON.stringify(JSON.parse(await admin.adapt(caddyfile)).result);
      world.outside.running = { owner: 'foreign', json, fingerprint: 'foreign', sites: () => [] };
    },
    /** Each host as `name address`. */
    hosts: () =>
      [...world.state.host.values()]
        .map((host) => `${host.domain} ${targetsOf(host)}${host.enabled ? '' : ' disabled'}`)
        .sort(),
  });
}

const ZIP = `import json, sys, zipfile
with zipfile.ZipFile(sys.stdout.buffer, 'w', zipfile.ZIP_DEFLATED) as z:
    for name, text in json.load(sys.stdin).items(): z.writestr(name, text)`;

/** Packed by other programs than the libraries that read them. */
export const PACKERS = {
  zip: (files) => execFileSync('python3', ['-c', ZIP], { input: JSON.stringify(files) }),
  'tar.gz'(files) {
    const directory = scratchDirectory();
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(directory, name)), { recursive: true });
      writeFileSync(join(directory, name), text);
    }
    return execFileSync('tar', ['-cz', '-C', directory, '.']);
  },
};
