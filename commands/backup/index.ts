import type { Archives } from '../../core/backup/archive.ts';
import type { Backups } from '../../core/backup/backups.ts';
import type { Restores } from '../../core/backup/restores.ts';
import type { BackupSchedule } from '../../core/backup/schedule.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Platform } from '../../core/chat/platform.ts';
import type { Uploads } from '../../core/chat/uploads.ts';
import type { Clock } from '../../core/clock.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { StatusSource } from '../../core/status.ts';
import { backupList } from './list.ts';
import { backupNow } from './now.ts';
import { backupRemove } from './remove.ts';
import { backupRestore } from './restore.ts';
import { backupSchedule } from './schedule.ts';
import { backupSend } from './send.ts';
import { backupShow } from './show.ts';
import { backupVerify } from './verify.ts';

interface Dependencies {
  backups: Backups;
  archives: Archives;
  platforms: readonly Platform[];
  changes: Changes;
  schedule: BackupSchedule;
  restores: Restores;
  nodes: Nodes;
  uploads: Uploads;
  parts: StatusSource;
  clock: Clock;
}

export function backupCommands(dependencies: Dependencies): Command[] {
  const { backups, archives, platforms, changes, schedule, restores, nodes, uploads, parts, clock } = dependencies;
  return [
    backupNow(backups),
    backupList(backups, schedule, changes, parts, clock),
    backupShow(backups, clock),
    backupVerify(backups, clock),
    backupSend(backups, archives, platforms, clock),
    backupRemove(backups, clock),
    backupSchedule(changes, schedule),
    backupRestore(changes, backups, restores, nodes, uploads, clock),
  ];
}
