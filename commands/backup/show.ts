import type { Backups } from '../../core/backup/backups.ts';
import { describeLacks } from '../../core/backup/messages.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { Button } from '../../core/reply.ts';
import { byteSize, capitalised, details, isoTime, lines } from '../../core/text/format.ts';
import { KIND_LABELS, knownBackup, mayOpen, theBackup } from './known.ts';

export const backupShow = (backups: Backups, clock: Clock): Command =>
  command({
    name: 'backup show',
    help: 'Show one backup, and what can be done with it',
    role: 'viewer',
    readOnly: true,
    args: { name: knownBackup(backups, clock, () => true) },
    run(given) {
      const backup = backups.find(given.name);
      const { name, kind, at, size, note, missing, problem, lacks } = backup;
      const args = { name };
      const restore: Button = { label: 'Restore', command: 'restore', args, style: 'primary' };
      const verify: Button = { label: 'Verify', command: 'backup verify', args };
      const send: Button = { label: 'Send', command: 'backup send', args };
      return {
        data: { ...backup, at: isoTime(at) },
        reply: {
          status: mayOpen(backup) && !lacks ? 'info' : 'warning',
          title: capitalised(theBackup(backup)),
          text: missing
            ? 'Its file is missing.'
            : lines(problem && `It may be damaged: ${problem}`, describeLacks(lacks)),
          rows: [
            { icon: '💾', text: details(capitalised(KIND_LABELS[kind]), byteSize(size)), detail: note || undefined },
          ],
          footer: name,
          buttons: [
            ...(mayOpen(backup) ? [restore, verify, send] : missing ? [] : [verify]),
            { label: 'Delete', command: 'backup remove', args, style: 'danger' },
          ],
          back: { command: 'backup list' },
        },
      };
    },
  });
