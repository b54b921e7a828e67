import { keptFilesIn } from '../../adapters/archive/kept-files.ts';
import { nodeCron } from '../../adapters/cron/cron.ts';
import { removeOlderThan } from '../../adapters/files/cleanup.ts';
import { sqliteApprovals } from '../../adapters/sqlite/access.ts';
import { sqliteBackups } from '../../adapters/sqlite/backups.ts';
import type { Archives } from '../../core/backup/archive.ts';
import { Backups } from '../../core/backup/backups.ts';
import { backupStatus } from '../../core/backup/messages.ts';
import { copyNodes } from '../../core/backup/node-copies.ts';
import { NodeRestores } from '../../core/backup/node-restores.ts';
import { Restores } from '../../core/backup/restores.ts';
import { BACKUP_FAILING, BackupSchedule } from '../../core/backup/schedule.ts';
import type { StorageSharing } from '../../core/certificates/storage-sharing.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Platform } from '../../core/chat/platform.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../core/clock.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { WiredAlerting } from './alerting.ts';
import type { AppContext, Service } from './context.ts';

export interface BackupServices extends Service {
  backups: Backups;
  archives: Archives;
  restores: Restores;
  schedule: BackupSchedule;
}

export function wireBackups(
  { paths, db, kv, vault, clock }: AppContext,
  archives: Archives,
  nodes: Nodes,
  sharing: StorageSharing,
  changes: Changes,
  { alerts, ongoing }: WiredAlerting,
  platforms: readonly Platform[],
): BackupServices {
  const onNodes = new NodeRestores(nodes, keptFilesIn(paths.restoring), alerts, kv);
  const backups = new Backups(sqliteBackups(db), archives, clock, copyNodes(nodes, sharing, onNodes));
  nodes.each((node) => node.beforeLoad(() => onNodes.finishOn(node)));
  const restores = new Restores(backups, archives, nodes.get(LOCAL_NODE)?.storage, onNodes, changes, vault, alerts, kv);
  const schedule = new BackupSchedule(
    backups,
    archives,
    sqliteApprovals(db),
    changes,
    nodeCron,
    { alerts, ongoing, platforms },
    kv,
    clock,
  );
  return {
    backups,
    archives,
    restores,
    schedule,
    status: () => [
      backupStatus(
        backups.list(),
        schedule.nextRuns(1)[0],
        ongoing.isRaised(BACKUP_FAILING),
        schedule.overdueSince(),
        clock.now(),
      ),
      ...onNodes.parts(),
    ],
    start(jobs) {
      changes.onChange(() => void schedule.tick());
      void jobs.every(MINUTE, 'see whether a backup is due', () => schedule.tick());
      void jobs.every(5 * SECOND, 'finish a restore on the nodes', () => onNodes.finish());
      void jobs.every(HOUR, 'remove old encrypted copies', () =>
        removeOlderThan(paths.outgoing, clock.now() - 3 * DAY),
      );
    },
    stop: () => Promise.all([schedule.stop(), restores.settled()]),
  };
}
