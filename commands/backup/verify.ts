import { lackingNodes } from '../../core/backup/archive.ts';
import type { Backups } from '../../core/backup/backups.ts';
import { backupButtons, describeContents, describeLacks } from '../../core/backup/messages.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { lines } from '../../core/text/format.ts';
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
      const verified = await backups.verify(name);
      const [{ checksum, state, certificates, metadata }, lacks] = [verified, lackingNodes(verified)];
      const repacked = recorded !== undefined && recorded !== checksum;
      return {
        data: {
          name,
          checksum,
          repacked,
          hosts: state.host.size,
          certificates,
          version: metadata.version,
          ...(lacks.length > 0 && { lacks }),
        },
        reply: {
          status: repacked || lacks.length > 0 ? 'warning' : 'ok',
          title: `Verified ${theBackup(backup)}`,
          text: lines(
            repacked &&
              'Every file matches the list inside it, but this is not the file that was written here: it was packed again or replaced.',
            describeLacks(lacks),
          ),
          fields: [
            { name: 'Holds', value: describeContents(state.host.size, certificates) },
            { name: 'SHA-256', value: checksum },
          ],
          footer: name,
          buttons: backupButtons(name).slice(1),
        },
      };
    },
  });
