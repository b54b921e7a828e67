import type { Backups } from '../../core/backup/backups.ts';
import type { Argument } from '../../core/chat/command.ts';
import { shortText } from '../../core/text/values.ts';

export function knownBackup(backups: Backups): Argument<string> {
  return {
    schema: shortText(255),
    help: 'The backup, or latest',
    complete: () => backups.list().map(({ name }) => name),
  };
}
