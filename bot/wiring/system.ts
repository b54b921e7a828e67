import { diskSpace, SpaceReserve } from '../../adapters/files/disk.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { SECOND } from '../../core/clock.ts';
import { type KeyFile, MasterKeyMonitor } from '../../core/system/master-key.ts';
import { type DiskSpace, StorageMonitor } from '../../core/system/storage.ts';
import type { Config } from '../config/schema.ts';
import type { DataPaths } from '../data-paths.ts';
import { keyFile } from '../master-key.ts';
import type { WiredAlerting } from './alerting.ts';
import { caddyStorage } from './archives.ts';
import type { AppContext, Service } from './context.ts';

export interface WiredSystem extends Service {
  storage: StorageMonitor;
  keyFile: KeyFile | undefined;
}

/** Watches what Gatehouse itself rests on: its disks and its master key. */
export function wireSystem(
  { config, paths, db, kv, vault, clock }: AppContext,
  changes: Changes,
  { alerts, ongoing }: WiredAlerting,
): WiredSystem {
  const storage = new StorageMonitor(db, () => disksInUse(config, paths), ongoing, alerts, clock);
  const reserve = new SpaceReserve(paths.reserve);
  const file = config.GATEHOUSE_MASTER_KEY ? undefined : keyFile(paths.masterKey, vault.passphrase, clock);
  const masterKey = new MasterKeyMonitor(vault, file, changes, ongoing, alerts, kv);
  return {
    storage,
    keyFile: file,
    status: () => [...storage.status(), ...masterKey.status()],
    start(jobs) {
      masterKey.announceNewKey();
      void jobs.every(2 * SECOND, 'check the disks', () => storage.review());
      void jobs.every(2 * SECOND, 'set some space aside', () => db.writeProblem || reserve.take());
      void jobs.every(2 * SECOND, 'check the master key', () => masterKey.review());
    },
  };
}

/** Each of these directories may be on a disk of its own. */
export function disksInUse(config: Config, paths: DataPaths): DiskSpace[] {
  const directories = [paths.root, paths.backups, caddyStorage(config, paths), config.CADDY_LOG_DIR];
  return diskSpace(directories.filter((directory) => directory !== undefined));
}
