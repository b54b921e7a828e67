import type { Backup, Backups } from '../../core/backup/backups.ts';
import type { Argument } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { groupBy } from '../../core/collections.ts';
import { dateAndTime, dayAndTime } from '../../core/text/calendar.ts';
import { shortText } from '../../core/text/values.ts';

export const KIND_LABELS: Record<Backup['kind'], string> = {
  scheduled: 'scheduled',
  manual: 'taken by hand',
  safety: 'taken before a restore',
  upgrade: 'taken before an upgrade',
  orphan: 'copied into the folder',
};

/** What each backup is called, by its name. Later ones of the same minute get a number. */
export function labelsOf(backups: readonly Backup[], now: number): Map<string, string> {
  return new Map(
    [...groupBy(backups.toReversed(), ({ at }) => dayAndTime(at, now))].flatMap(([label, same]) =>
      same.map(({ name }, index) => [name, index > 0 ? `${label} (${index + 1})` : label] as const),
    ),
  );
}

/** For approvals and records, which are still read when "last night" is another night. */
export function theBackup({ at }: Backup): string {
  return `the backup of ${dateAndTime(at)}`;
}

/** One that someone copied in counts, since only reading it can tell. */
export function mayOpen({ missing, problem }: Backup): boolean {
  return !missing && !problem;
}

export function knownBackup(backups: Backups, clock: Clock, isOffered = mayOpen): Argument<string> {
  const names = (wanted: (backup: Backup) => boolean): string[] =>
    backups
      .list()
      .filter(wanted)
      .map(({ name }) => name);
  return {
    schema: shortText(255),
    help: 'The backup, or latest',
    label: 'Backup',
    question: 'Which backup?',
    complete: () => names(() => true),
    offers: () => names(isOffered),
    describe: (name) => labelsOf(backups.list(), clock.now()).get(name) ?? name,
    screen: (name) => ({ command: 'backup show', args: { name } }),
  };
}
