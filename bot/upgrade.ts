import { sqliteBackups } from '../adapters/sqlite/backups.ts';
import { type Database, SCHEMA_VERSION } from '../adapters/sqlite/database.ts';
import { sqliteMemory } from '../adapters/sqlite/memory.ts';
import type { Archives } from '../core/backup/archive.ts';
import { type BackupRecord, Backups } from '../core/backup/backups.ts';
import type { Clock } from '../core/clock.ts';
import { messageOf, Refusal } from '../core/errors.ts';
import type { Log } from '../core/log.ts';
import type { BuildInfo } from '../core/status.ts';
import { previousVersion, recordVersion } from '../core/upgrades.ts';

/** Migrates the database. If another version used it last, takes a backup first. */
export async function upgrade(
  db: Database,
  archives: Archives,
  build: BuildInfo,
  clock: Clock,
  log: Log,
): Promise<void> {
  const memory = sqliteMemory(db);
  const isNew = db.version === 0;
  const migrates = !isNew && db.version < SCHEMA_VERSION;
  const previous = isNew ? undefined : previousVersion(memory, build);

  // The record waits here, because nothing may be written to the database until it is backed up.
  const records: BackupRecord[] = [];
  if (migrates || previous) {
    const waiting = {
      all: () => records,
      save: (record: BackupRecord) => void records.push(record),
      remove: () => undefined,
    };
    await new Backups(waiting, archives, clock)
      .take('upgrade', `Before upgrading from ${previous ?? 'an older version'}`)
      .catch((error: unknown) => {
        if (migrates)
          throw new Refusal(
            'unavailable',
            `The database is not upgraded, because it could not be backed up first: ${messageOf(error)}`,
          );
        log.warn({ err: error }, 'The backup before the upgrade failed');
      });
  }
  db.migrate().transaction(() => {
    for (const record of records) sqliteBackups(db).save(record);
    recordVersion(memory, build, records[0]?.name);
  });
}
