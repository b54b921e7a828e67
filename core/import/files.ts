import { posix } from 'node:path';
import type { Channel } from '../chat/request.ts';
import { Refusal, SecretExposed } from '../errors.ts';
import type { Listeners } from '../nodes/listeners.ts';
import { decodeText, withoutCodeFences } from '../text/decode.ts';
import { byteSize, MIB, shorten, shortList } from '../text/format.ts';
import { refuseOtherFormats } from './formats.ts';
import type { ParsedConfig } from './parsed-config.ts';
import type { Variable, VariableValues } from './variables.ts';

/** Nginx Proxy Manager keeps its audit log in the same database. */
export const MAX_IMPORT_SIZE = 64 * MIB;
export const MAX_CADDYFILE_SIZE = 2 * MIB;

/** The files of an archive, by their paths in it. */
export type ArchiveFiles = ReadonlyMap<string, Buffer>;

export interface CaddyfileSource {
  text: string;
  /** Its place among `files`. */
  path: string;
  /** All that it can import. */
  files: ReadonlyMap<string, Uint8Array>;
}

export interface Importers {
  /** Resolves to nothing for what is not an archive. */
  archive(bytes: Buffer): Promise<ArchiveFiles | undefined>;
  caddyfileVariables(source: CaddyfileSource): Promise<Variable[]>;
  caddyfile(source: CaddyfileSource, values: VariableValues): Promise<ParsedConfig>;
  caddyJson(json: string, listeners: Listeners): Promise<ParsedConfig>;
  nginxProxyManager(database: Buffer): Promise<ParsedConfig>;
}

export interface ImportFile {
  variables: Variable[];
  parse(values: VariableValues): Promise<ParsedConfig>;
}

/** Opens a file by what it holds, whatever it is called. */
export async function openImportFile(
  bytes: Buffer,
  name: string,
  channel: Channel,
  importers: Importers,
): Promise<ImportFile> {
  if (bytes.toString('latin1', 0, 16) === 'SQLite format 3\0') {
    if (channel === 'exec' || channel === 'console')
      return { variables: [], parse: () => importers.nginxProxyManager(bytes) };
    throw new SecretExposed(
      'That database holds passwords in plain text, so it is not taken here. Delete the message, change those passwords, and run this on the server: gatehouse exec --file database.sqlite "/config import"',
    );
  }
  const files = await importers.archive(bytes);
  const [path, main] = files ? caddyfileIn(files, name) : [name, bytes];
  const source = { path, text: caddyfileText(main, shorten(path, 100)), files: files ?? new Map() };
  return {
    variables: await importers.caddyfileVariables(source),
    parse: (values) => importers.caddyfile(source, values),
  };
}

function caddyfileText(bytes: Buffer, name: string): string {
  if (bytes.length > MAX_CADDYFILE_SIZE)
    throw new Refusal('too-large', `A Caddyfile is at most ${byteSize(MAX_CADDYFILE_SIZE)}. Import ${name} in parts.`);
  const text = withoutCodeFences(decodeText(bytes, name));
  refuseOtherFormats(text, name);
  return text;
}

/** The one nearest the top, or else the only file. */
function caddyfileIn(files: ArchiveFiles, name: string): [string, Buffer] {
  const all = [...files];
  const named = (pattern: RegExp): typeof all => all.filter(([path]) => pattern.test(posix.basename(path)));
  const depth = ([path]: [string, Buffer]): number => path.split('/').length;
  const found = all.length === 1 ? all : named(/^caddyfile(\.txt)?$/i).sort((a, b) => depth(a) - depth(b));
  const [first, second] = found;
  if (first && second && depth(first) === depth(second))
    throw new Refusal('usage', `${name} has several Caddyfiles: ${shortList(found.map(([path]) => path))}. Pack one.`);
  if (first) return first;
  if (named(/^gatehouse\.db$/).length > 0)
    throw new Refusal('usage', `${name} is a backup of Gatehouse, which /restore takes.`, [
      { label: 'Restore from a file', command: 'restore', ask: 'file' },
    ]);
  throw new Refusal('usage', `${name} has no file named Caddyfile. Give the main file that name, and pack it again.`);
}
