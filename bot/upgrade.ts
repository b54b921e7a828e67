import { sqliteBackups } from '../adapters/sqlite/backups.ts';
import { type Database, SCHEMA_VERSION } from '../adapters/sqlite/database.ts';
import { sqliteKeyValues } from '../adapters/sqlite/key-values.ts';
import type { Archives } from '../core/backup/archive.ts';
import { type BackupRecord, type BackupStore, Backups } from '../core/backup/backups.ts';
import type { Clock } from '../core/clock.ts';
import { messageOf, Refusal } from '../core/errors.ts';
import type { Log } from '../core/log.ts';
import type { BuildInfo } from '../core/status.ts';
import { previousVersion, recordVersion } from './version-record.ts';

/** Migrates the database and readies it for the bot. If another version used it last, takes a backup first. */
export async function upgrade(
  db: Database,
  archives: Archives,
  build: BuildInfo,
  clock: Clock,
  log: Log,
): Promise<void> {
  const kv = sqliteKeyValues(db);
  const isNew = db.version === 0;
  const migrates = !isNew && db.version < SCHEMA_VERSION;
  // An old schema proves an upgrade, also where no other version is on record.
  const previous = isNew ? undefined : (previousVersion(kv, build) ?? (migrates ? 'an older version' : undefined));

  let backup: BackupRecord | undefined;
  try {
    if (previous) backup = await backUp(archives, clock, `Before upgrading from ${previous}`);
  } catch (error) {
    if (migrates) throw notUpgraded('it could not be backed up first', error);
    log.warn({ err: error }, 'The backup before the upgrade failed');
  }

  try {
    db.migrate();
  } catch (error) {
    // The migration was rolled back, and a bot that is restarted again and again must not fill the disk with copies.
    if (backup) await archives.remove(backup.name);
    throw migrates ? notUpgraded('its migration failed', error) : error;
  }
  db.workInMemory(log);
  db.transaction(() => {
    if (backup) sqliteBackups(db).save(backup);
    recordVersion(kv, build, backup?.name, previous);
  });
}

/** Its record is handed back and not stored, because the table for it may not exist yet. */
async function backUp(archives: Archives, clock: Clock, note: string): Promise<BackupRecord | undefined> {
  const records: BackupRecord[] = [];
  const store: BackupStore = {
    all: () => records,
    save: (record) => void records.push(record),
    remove: () => undefined,
  };
  await new Backups(store, archives, clock).take('upgrade', note);
  return records[0];
}

function notUpgraded(reason: string, error: unknown): Refusal {
  return new Refusal(
    'unavailable',
    `The database is not upgraded, because ${reason}: ${messageOf(error)}\nIt is untouched. Put that right and start again, or go back to the earlier version.`,
  );
}
