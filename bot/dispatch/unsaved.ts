import type { Command } from '../../core/chat/command.ts';
import { UNSAVED_NOTE } from '../../core/system/messages.ts';
import type { StorageSource } from '../../core/system/storage.ts';
import { sentences } from '../../core/text/format.ts';

/** A silence or a new role takes effect on a full disk too, and the reply must not pass it off as stored. */
export function warningIfUnsaved(command: Command, database: StorageSource): Command {
  if (command.readOnly) return command;
  return {
    ...command,
    async run(args, caller) {
      const result = await command.run(args, caller);
      if (!database.lostFile() && !(database.writeProblem && database.checkWrite())) return result;
      const { reply } = result;
      const status = reply.status === 'error' ? 'error' : 'warning';
      return { ...result, reply: { ...reply, status, text: sentences(reply.text, UNSAVED_NOTE) } };
    },
  };
}
