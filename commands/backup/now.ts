import type { Backups } from '../../core/backup/backups.ts';
import { backupTakenMessage } from '../../core/backup/messages.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { isoTime } from '../../core/text/format.ts';
import { shortText } from '../../core/text/values.ts';
import { option } from '../arguments.ts';

export const backupNow = (backups: Backups): Command =>
  command({
    name: 'backup now',
    help: 'Take a backup, which is kept until someone removes it',
    role: 'operator',
    confirm: 'never',
    args: { note: { ...option(shortText(200), 'What it is for'), question: 'What is it for?' } },
    async run({ note }) {
      const taken = await backups.take('manual', note);
      return {
        data: { ...taken, at: isoTime(taken.at) },
        reply: { ...backupTakenMessage(taken), back: { command: 'backup list' } },
      };
    },
  });
