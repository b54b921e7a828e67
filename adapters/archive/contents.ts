import { readFile, stat } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { type ArchiveMetadata, CADDY_FOLDER, FORMAT_VERSION, metadataSchema } from '../../core/backup/archive.ts';
import { mapInSlices } from '../../core/slices.ts';
import { decodeText } from '../../core/text/decode.ts';
import { MIB, quoted } from '../../core/text/format.ts';
import { refuseArchive } from './entries.ts';

export const METADATA = 'metadata.json';
export const DATABASE = 'gatehouse.db';

/** Checks the unpacked files against the archive's own list. Resolves to that, and to the folder that they are in. */
export async function checkContents(
  directory: string,
  checksums: ReadonlyMap<string, string>,
): Promise<{ metadata: ArchiveMetadata; root: string }> {
  // Someone who packs the folder, not its contents, adds one level.
  const listed = [...checksums.keys()]
    .filter((name) => /^([^/]+\/)?metadata\.json$/.test(name))
    .sort((a, b) => a.length - b.length);
  const listName = listed[0] ?? refuseArchive(`it has no ${METADATA}, so it is not a Gatehouse backup`);
  const folder = posix.dirname(listName);
  const metadata = await readMetadata(join(directory, listName));

  const expected = new Map(
    await mapInSlices(
      Object.entries(metadata.files),
      ([name, checksum]) => [posix.join(folder, name), checksum] as const,
    ),
  );
  if (!expected.has(posix.join(folder, DATABASE))) refuseArchive(`it has no ${DATABASE}`);
  for (const [name, checksum] of expected) {
    if (checksums.get(name) !== checksum)
      refuseArchive(`${quoted(name)} is ${checksums.has(name) ? 'altered' : 'missing'}`);
  }
  for (const name of checksums.keys())
    if (name !== listName && !expected.has(name)) refuseArchive(`${quoted(name)} was added to it`);
  return { metadata, root: join(directory, folder) };
}

async function readMetadata(path: string): Promise<ArchiveMetadata> {
  if ((await stat(path)).size > 64 * MIB) refuseArchive(`its ${METADATA} is far too large`);
  const text = decodeText(await readFile(path), METADATA);
  let json: { format_version?: unknown } | null;
  try {
    json = JSON.parse(text) as typeof json;
  } catch {
    return refuseArchive(`its ${METADATA} is damaged`);
  }
  if (Number(json?.format_version) > FORMAT_VERSION) {
    refuseArchive(
      `its format is ${Number(json?.format_version)}, and this version knows ${FORMAT_VERSION}. Upgrade Gatehouse`,
    );
  }
  return metadataSchema.safeParse(json).data ?? refuseArchive(`its ${METADATA} is damaged`);
}

/** Finds an archive's entries by name, also where someone packed the folder and not its contents. */
export function isOneOf(names: readonly string[]): (entry: string) => boolean {
  const wanted = new Set(names);
  return (entry) => wanted.has(entry) || wanted.has(entry.slice(entry.indexOf('/') + 1));
}

/** The SHA-256 of each of Caddy's files, by its path in Caddy's storage. */
export function caddyChecksums({ files }: ArchiveMetadata, folder = CADDY_FOLDER): Map<string, string> {
  const checksums = new Map<string, string>();
  for (const [listed, checksum] of Object.entries(files)) {
    const name = posix.join('.', listed);
    if (name.startsWith(`${folder}/`)) checksums.set(name.slice(folder.length + 1), checksum);
  }
  return checksums;
}

export function countCertificates({ files }: ArchiveMetadata): number {
  return Object.keys(files).filter((name) => /^(caddy|nodes\/[^/]+)\/certificates\/.*\.crt$/.test(name)).length;
}
