import type { Backups } from '../../core/backup/backups.ts';
import { backupButtons } from '../../core/backup/messages.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { count } from '../../core/text/format.ts';
import { knownBackup, theBackup } from './known.ts';

export const backupVerify = (backups: Backups, clock: Clock): Command =>
  command({
    name: 'backup verify',
    help: 'Read a backup through, and check every file in it',
    role: 'operator',
    readOnly: true,
    args: { name: knownBackup(backups, clock) },
    async run(args) {
      const backup = backups.find(args.name);
      const { name, checksum: recorded } = backup;
      const { checksum, state, certificates, metadata } = await backups.verify(name);
      const repacked = recorded !== undefined && recorded !== checksum;
      return {
        data: { name, checksum, repacked, hosts: state.host.size, certificates, version: metadata.version },
        reply: {
          status: repacked ? 'warning' : 'ok',
          title: `Verified ${theBackup(backup)}`,
          text: repacked
            ? 'Every file matches the list inside it, but this is not the file that was written here: it was packed again or replaced.'
            : undefined,
          fields: [
            { name: 'Holds', value: `${count(state.host.size, 'host')}, ${count(certificates, 'certificate')}` },
            { name: 'SHA-256', value: checksum },
          ],
          footer: name,
          buttons: backupButtons(name).slice(1),
        },
      };
    },
  });
