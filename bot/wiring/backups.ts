import { StorageRestorer } from '../../adapters/archive/caddy-files.ts';
import { nodeCron } from '../../adapters/cron/cron.ts';
import { sweep } from '../../adapters/files/sweep.ts';
import { sqliteApprovals } from '../../adapters/sqlite/access.ts';
import { sqliteBackups } from '../../adapters/sqlite/backups.ts';
import type { Safekeeping } from '../../commands/subsystems.ts';
import type { Archives } from '../../core/backup/archive.ts';
import { Backups } from '../../core/backup/backups.ts';
import { Restores } from '../../core/backup/restores.ts';
import { BackupSchedule } from '../../core/backup/schedule.ts';
import { backupStatus } from '../../core/backup/status.ts';
import type { Platform } from '../../core/chat/platform.ts';
import { DAY, HOUR, MINUTE } from '../../core/clock.ts';
import type { Changes } from '../../core/state/changes.ts';
import type { Service } from '../service.ts';
import type { WiredAlerting } from './alerting.ts';
import { caddyStorage } from './archives.ts';
import type { Basics } from './basics.ts';

export function wireBackups(
  { config, layout, db, memory, vault, clock }: Basics,
  archives: Archives,
  changes: Changes,
  { alerts, conditions }: WiredAlerting,
  platforms: readonly Platform[],
): Safekeeping & Service {
  const storage = caddyStorage(config, layout);
  const backups = new Backups(sqliteBackups(db), archives, clock);
  const restores = new Restores(
    backups,
    archives,
    storage ? new StorageRestorer(storage) : undefined,
    changes,
    vault,
    alerts,
    memory,
  );
  const schedule = new BackupSchedule(
    backups,
    archives,
    sqliteApprovals(db),
    changes,
    nodeCron,
    { alerts, conditions, platforms },
    memory,
    clock,
  );
  return {
    backups,
    archives,
    restores,
    schedule,
    status: () => [
      backupStatus(backups.list(), schedule.nextRuns(1)[0], conditions.holds('backup failing'), clock.now()),
    ],
    start(jobs) {
      changes.onChange(() => void schedule.tick());
      void jobs.every(MINUTE, 'see whether a backup is due', () => schedule.tick());
      void jobs.every(HOUR, 'remove old encrypted copies', () => sweep(layout.outgoing, clock.now() - 3 * DAY));
    },
    stop: () => Promise.all([schedule.stop(), restores.settled()]),
  };
}
