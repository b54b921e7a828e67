import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { request } from 'undici';
import { z } from 'zod';
import { MINUTE } from '../../../core/clock.ts';
import { codeOf, messageOf } from '../../../core/errors.ts';
import { downloadRelease, OFFICIAL_RELEASES, RELEASE_VERSION } from '../binary/release.ts';
import type { Plugin } from './catalogue.ts';
import type { BinarySource } from './source.ts';

const DOWNLOAD_SERVICE = 'https://caddyserver.com/api/download';
/** The service compiles a binary that nobody has asked for lately before it answers. */
const BUILD_TIMEOUT = 10 * MINUTE;
/** Where Go's name for a processor differs from Node's. */
const GO_PROCESSORS: Record<string, string> = { x64: 'amd64', ia32: '386', ppc64: 'ppc64le' };

const serviceError = z.object({ error: z.object({ message: z.string() }) });

export function officialRelease(url = OFFICIAL_RELEASES): BinarySource {
  return {
    source: `The official release of Caddy ${RELEASE_VERSION}, from ${new URL(url).host}`,
    checksum: 'The SHA-512 that is published with it',
    plugins: [],
    step: `Downloading Caddy ${RELEASE_VERSION}`,
    fetch: (scratch, signal) => downloadRelease(url, scratch, signal),
  };
}

/** What `caddy add-package` uses. */
export function downloadService(plugins: readonly Plugin[], url = DOWNLOAD_SERVICE): BinarySource {
  const { host } = new URL(url);
  const query = new URLSearchParams({ os: process.platform, arch: GO_PROCESSORS[process.arch] ?? process.arch });
  for (const { goModule } of plugins) query.append('p', goModule);
  return {
    source: `The newest Caddy, built on request by the download service at ${host}`,
    checksum: undefined,
    plugins,
    step: `Downloading Caddy from ${host}`,
    async fetch(scratch, signal) {
      const options = { signal, maxRedirections: 5, headersTimeout: BUILD_TIMEOUT, bodyTimeout: MINUTE };
      const { statusCode, body } = await request(`${url}?${query}`, options);
      if (statusCode !== 200) {
        const reason = serviceError.safeParse(await body.json().catch(() => undefined)).data?.error.message;
        throw new Error(`${host} answered ${statusCode}${reason ? `: ${reason}` : ''}`);
      }
      const binary = join(scratch, 'caddy');
      await pipeline(body, createWriteStream(binary, { mode: 0o755 })).catch((error: unknown) => {
        throw codeOf(error)?.startsWith('UND_') ? new Error(`the download broke off (${messageOf(error)})`) : error;
      });
      return binary;
    },
  };
}
