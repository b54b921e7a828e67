import { join, resolve } from 'node:path';
import { ArchiveFolder } from '../../adapters/archive/archives.ts';
import { LocalStorage } from '../../adapters/archive/local-storage.ts';
import { localFiles } from '../../adapters/files/local-files.ts';
import { snapshot, stateOfSnapshot } from '../../adapters/sqlite/snapshots.ts';
import type { BuildInfo } from '../../core/status.ts';
import type { Vault } from '../../core/vault.ts';
import type { Config } from '../config/schema.ts';
import type { DataPaths } from '../data-paths.ts';

/** Absent without a local node, and for an external Caddy that does not share it. */
export function caddyStorage(config: Config, paths: DataPaths): string | undefined {
  const { GATEHOUSE_LOCAL_NODE, CADDY_ADMIN_URL, CADDY_DATA_DIR } = config;
  if (!GATEHOUSE_LOCAL_NODE) return undefined;
  return CADDY_ADMIN_URL ? CADDY_DATA_DIR && resolve(CADDY_DATA_DIR) : join(paths.root, 'caddy');
}

export function localStorage(config: Config, paths: DataPaths): LocalStorage | undefined {
  const directory = caddyStorage(config, paths);
  return directory ? new LocalStorage(directory, localFiles) : undefined;
}

/** Needs no open database, so that it also serves when there is none, or a corrupt one. */
export function archiveFolder(
  config: Config,
  paths: DataPaths,
  build: BuildInfo,
  vault: Vault | undefined,
  copyDatabase = (to: string) => snapshot(paths.database, to),
): ArchiveFolder {
  return new ArchiveFolder({
    directory: paths.backups,
    scratch: paths.scratch,
    outgoing: paths.outgoing,
    caddyStorage: caddyStorage(config, paths),
    hasLocalNode: config.GATEHOUSE_LOCAL_NODE,
    build,
    vault,
    snapshot: copyDatabase,
    readState: stateOfSnapshot,
  });
}
