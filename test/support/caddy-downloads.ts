import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { create } from 'tar';
import { archiveName, RELEASE_VERSION } from '../../adapters/caddy/binary/release.ts';
import { scratchDirectory, startApp } from './servers.ts';

export const CORAZA = 'http.handlers.waf v2.6.2 github.com/corazawaf/coraza-caddy/v2';

/** A script that answers as a Caddy with these modules does, and rejects every config. */
export function fakeCaddy(version, modules = []) {
  return `#!/bin/sh
case $1 in
  version) echo '${version}' ;;
  list-modules) printf '%s\\n' ${modules.map((line) => `'${line}'`).join(' ')} '' '  Non-standard modules: ${modules.length}' ;;
  *) echo 'Error: loading http app module: unknown field' >&2; exit 1 ;;
esac
`;
}

/**
 * Caddy's release page and its download service. The service follows the client in Caddy's cmd/packagesfuncs.go: it
 * takes `os`, `arch` and a `p` for each package, and answers with the bare binary or an error in JSON.
 */
export async function startCaddyDownloads() {
  const published = new Map();
  const downloads = {
    /** The query of each request to the service. */
    asked: [],
    /** What the service sends, or a function that answers in its place. */
    binary: undefined,
    publishRelease(binary) {
      const directory = join(scratchDirectory(), 'release');
      mkdirSync(directory);
      writeFileSync(join(directory, 'caddy'), binary, { mode: 0o755 });
      create({ file: `${directory}.tgz`, cwd: directory, gzip: true, sync: true }, ['caddy']);
      const archive = readFileSync(`${directory}.tgz`);
      const checksum = createHash('sha512').update(archive).digest('hex');
      published.set(archiveName(), archive);
      published.set(`caddy_${RELEASE_VERSION}_checksums.txt`, `${checksum}  ${archiveName()}\n`);
    },
    published,
  };

  function build({ searchParams: query }, response) {
    downloads.asked.push({ os: query.get('os'), arch: query.get('arch'), packages: query.getAll('p') });
    const { binary } = downloads;
    if (typeof binary === 'function') return binary(response);
    if (binary) return response.end(binary);
    const error = { message: `${query.get('p')} is not a registered package`, id: 'e1' };
    response.writeHead(400).end(JSON.stringify({ status_code: 400, error }));
  }

  const { address } = await startApp('downloads', {
    handler(request, response) {
      const url = new URL(request.url, 'http://downloads.test');
      const file = published.get(url.pathname.replace(`/releases/v${RELEASE_VERSION}/`, ''));
      if (url.pathname === '/api/download') build(url, response);
      else response.writeHead(file ? 200 : 404).end(file);
    },
  });
  const env = {
    CADDY_RELEASES_URL: `http://${address}/releases`,
    CADDY_DOWNLOAD_URL: `http://${address}/api/download`,
  };
  return Object.assign(downloads, { address, env });
}
