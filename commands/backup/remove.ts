import type { Backups } from '../../core/backup/backups.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { knownBackup, theBackup } from './known.ts';

export const backupRemove = (backups: Backups, clock: Clock): Command =>
  command({
    name: 'backup remove',
    help: 'Delete a backup for good',
    role: 'admin',
    confirm: 'slip',
    args: { name: knownBackup(backups, clock, () => true) },
    approval(args) {
      const backup = backups.find(args.name);
      const { name, missing } = backup;
      if (missing) return undefined;
      const reply = {
        status: 'warning',
        title: `Delete ${theBackup(backup)}?`,
        text: `${name} cannot be brought back.`,
      } as const;
      return { reply, bindings: [name], resolved: { name } };
    },
    async run(args, { origin }) {
      // The binding is the name that was approved, which `latest` may no longer mean.
      const backup = backups.find(origin.approved?.[0] ?? args.name);
      const { name } = backup;
      await backups.remove(name);
      return {
        data: { name },
        reply: { status: 'ok', title: `Deleted ${theBackup(backup)}`, footer: name, back: { command: 'backup list' } },
      };
    },
  });
