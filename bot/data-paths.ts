import { createHash } from 'node:crypto';
import { lstatSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const DEFAULT_DATA_DIRECTORY = './data';

/** The longest socket path that every system takes. */
const MAX_SOCKET_PATH_LENGTH = 100;

/** Where things are in the data directory. */
export interface DataPaths {
  root: string;
  database: string;
  /** What only matters while things run: pid files, sockets, output. */
  run: string;
  /** The managed Caddy's working directory. */
  caddyRun: string;
  logs: string;
  /** Holds a copy of each remote node's access log, as `NAME.log`. */
  nodeLogs: string;
  /** The managed Caddy reads the addresses of swapped targets here. */
  dialFiles: string;
  masterKey: string;
  backups: string;
  uploads: string;
  scratch: string;
  outgoing: string;
  reserve: string;
  replacedConfigs: string;
  /** Certificates out of a backup, for nodes that have yet to get them. */
  restoring: string;
  upgradedCaddy: string;
  consoleHistory: string;
  /** These two are for a start that fails. */
  lastGoodConfig: string;
  adminChats: string;
  socket(name: string): string;
}

export function dataPaths(dataDirectory: string): DataPaths {
  const root = resolve(dataDirectory);
  const run = join(root, 'run');
  return {
    root,
    run,
    database: join(root, 'gatehouse.db'),
    caddyRun: join(run, 'caddy'),
    logs: join(root, 'logs'),
    nodeLogs: join(root, 'node-logs'),
    dialFiles: join(root, 'dial'),
    masterKey: join(root, 'master.key'),
    backups: join(root, 'backups'),
    uploads: join(run, 'uploads'),
    scratch: join(run, 'scratch'),
    outgoing: join(run, 'outgoing'),
    reserve: join(run, 'reserved-space'),
    replacedConfigs: join(root, 'replaced-configs'),
    restoring: join(root, 'restoring'),
    upgradedCaddy: join(root, 'upgraded-caddy'),
    consoleHistory: join(root, 'console-history'),
    lastGoodConfig: join(root, 'last-good-config.json'),
    adminChats: join(root, 'admin-chats.json'),
    socket(name) {
      const path = join(run, `${name}.sock`);
      return Buffer.byteLength(path) <= MAX_SOCKET_PATH_LENGTH ? path : join(shortDirectoryFor(root), `${name}.sock`);
    },
  };
}

export function temporaryDirectoryOf(root: string): string {
  return `/tmp/gatehouse-${createHash('sha256').update(root).digest('hex').slice(0, 16)}`;
}

/** Anyone can make things in /tmp, so the directory is trusted only if it is closed, and its owner's or ours. */
export function shortDirectoryFor(root: string): string {
  const directory = temporaryDirectoryOf(root);
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const found = lstatSync(directory);
  const owners = [process.getuid?.(), lstatSync(root, { throwIfNoEntry: false })?.uid];
  if (found.isDirectory() && owners.includes(found.uid) && (found.mode & 0o077) === 0) return directory;
  throw new Error(`${directory} belongs to someone else. Remove it, or use a data directory with a shorter path.`);
}
