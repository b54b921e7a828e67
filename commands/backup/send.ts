import type { Archives } from '../../core/backup/archive.ts';
import type { Backups } from '../../core/backup/backups.ts';
import { encryptedCopyMessage } from '../../core/backup/messages.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Platform } from '../../core/chat/platform.ts';
import type { Clock } from '../../core/clock.ts';
import { knownBackup } from './known.ts';

export const backupSend = (
  backups: Backups,
  archives: Archives,
  platforms: readonly Platform[],
  clock: Clock,
): Command =>
  command({
    name: 'backup send',
    help: 'Post an encrypted copy of a backup here',
    role: 'admin',
    confirm: 'slip',
    args: { name: knownBackup(backups, clock) },
    async run(args, { place }) {
      const { name } = backups.find(args.name);
      // A copy that cannot be restored is worse than none.
      await backups.verify(name);
      const copy = await archives.encrypt(name);
      const limit = platforms.find(({ channel }) => channel === place.channel)?.fileLimit ?? Number.POSITIVE_INFINITY;
      return { data: copy, failed: copy.size > limit, reply: encryptedCopyMessage(copy, archives.pathOf(name), limit) };
    },
  });
