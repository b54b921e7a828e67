import { type Backup, type Backups, isGood } from '../../core/backup/backups.ts';
import { lacksInShort } from '../../core/backup/messages.ts';
import type { BackupSchedule } from '../../core/backup/schedule.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import type { Clock } from '../../core/clock.ts';
import { describeSetting } from '../../core/model/setting.ts';
import type { Field } from '../../core/reply.ts';
import { isAmiss, type StatusSource } from '../../core/status.ts';
import { dayAndTime } from '../../core/text/calendar.ts';
import { byteSize, count, details, isoTime } from '../../core/text/format.ts';
import { KIND_LABELS, labelsOf, mayOpen } from './known.ts';

export const backupList = (
  backups: Backups,
  schedule: BackupSchedule,
  source: StateSource,
  parts: StatusSource,
  clock: Clock,
): Command => {
  function summary(all: readonly Backup[]): Field[] {
    const [last, [next], now] = [all.find(isGood), schedule.nextRuns(1), clock.now()];
    return [
      { name: 'Schedule', value: describeSetting(source.state, 'backup.schedule') },
      { name: 'Last', value: last ? dayAndTime(last.at, now) : 'none yet' },
      ...(next === undefined ? [] : [{ name: 'Next', value: dayAndTime(next, now) }]),
    ];
  }

  return command({
    name: 'backup list',
    help: 'List the backups, newest first',
    role: 'viewer',
    readOnly: true,
    run(_, { place }) {
      const all = backups.list();
      const labels = labelsOf(all, clock.now());
      const rows = all.map((backup) => {
        const { name, kind, size, note, missing, problem, lacks } = backup;
        const label = labels.get(name) ?? name;
        return {
          icon: mayOpen(backup) && !lacks ? '💾' : '⚠️',
          text: label,
          // A script has no button, so it needs the name.
          detail: details(
            missing && 'file missing',
            problem,
            lacksInShort(lacks),
            KIND_LABELS[kind],
            byteSize(size),
            note,
            !isInteractive(place) && name,
          ),
          button: { label, command: 'backup show', args: { name } },
        };
      });
      const trouble = parts().find((one) => one.part === 'backups' && isAmiss(one));
      return {
        data: { backups: all.map((backup) => ({ ...backup, at: isoTime(backup.at) })) },
        reply: {
          status: !trouble ? 'info' : trouble.state === 'down' ? 'error' : 'warning',
          title: trouble?.title ?? (all.length > 0 ? count(all.length, 'backup') : 'No backups yet'),
          fields: summary(all),
          rows,
          buttons: [
            { label: 'Back up now', command: 'backup now', style: 'primary' },
            { label: 'Schedule', command: 'backup schedule' },
            { label: 'Restore from a file', command: 'restore', ask: 'file' },
          ],
        },
      };
    },
  });
};
