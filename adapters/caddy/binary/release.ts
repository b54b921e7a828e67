import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { extract } from 'tar';
import { request } from 'undici';
import { createDirectoryOnce } from './cache.ts';

/** The same as in ../build/go.mod. */
export const RELEASE_VERSION = '2.11.9';
export const OFFICIAL_RELEASES = 'https://github.com/caddyserver/caddy/releases/download';

const IDLE_TIMEOUT_MS = 30_000;
const SYSTEMS: Record<string, string> = { linux: 'linux', darwin: 'mac', freebsd: 'freebsd' };
const PROCESSORS: Record<string, string> = {
  x64: 'amd64',
  arm64: 'arm64',
  // ARMv6 code also runs on ARMv7.
  arm: 'armv6',
  ppc64: 'ppc64le',
  riscv64: 'riscv64',
  s390x: 's390x',
};

export function releasePath(cacheDir: string): string {
  return resolve(cacheDir, 'caddy', `release-${RELEASE_VERSION}`, 'caddy');
}

export function archiveName(platform: string = process.platform, arch: string = process.arch): string {
  const system = SYSTEMS[platform];
  const processor = PROCESSORS[arch];
  if (!system || !processor) throw new Error(`there is none for ${platform} on ${arch}`);
  return `caddy_${RELEASE_VERSION}_${system}_${processor}.tar.gz`;
}

/** Downloads Caddy into the cache, once. Nothing is unpacked unless it matches the published SHA-512. */
export async function downloadRelease(baseUrl: string, cacheDir: string, signal?: AbortSignal): Promise<string> {
  const bin = releasePath(cacheDir);
  await createDirectoryOnce(dirname(bin), async (dir, scratch) => {
    const name = archiveName();
    const folder = `${baseUrl}/v${RELEASE_VERSION}`;
    const checksums = await fetchBytes(`${folder}/caddy_${RELEASE_VERSION}_checksums.txt`, signal);
    const expected = publishedChecksum(name, checksums);
    const archive = await fetchBytes(`${folder}/${name}`, signal);
    if (createHash('sha512').update(archive).digest('hex') !== expected) {
      throw new Error(`${name} does not match its published checksum`);
    }
    const file = join(scratch, name);
    await writeFile(file, archive);
    await extract({ file, cwd: dir, strict: true, preserveOwner: false }, ['caddy']);
    if (!existsSync(join(dir, 'caddy'))) throw new Error(`${name} holds no caddy`);
  });
  return bin;
}

function publishedChecksum(name: string, checksums: Buffer): string {
  for (const line of checksums.toString().split('\n')) {
    const [checksum, file] = line.trim().split(/\s+/);
    if (checksum && file === name) return checksum;
  }
  throw new Error(`no checksum is published for ${name}`);
}

async function fetchBytes(url: string, signal: AbortSignal | undefined): Promise<Buffer> {
  const { statusCode, body } = await request(url, {
    signal,
    maxRedirections: 5,
    headersTimeout: IDLE_TIMEOUT_MS,
    bodyTimeout: IDLE_TIMEOUT_MS,
  });
  if (statusCode === 200) return Buffer.from(await body.arrayBuffer());
  await body.dump();
  throw new Error(`${url} answered ${statusCode}`);
}
