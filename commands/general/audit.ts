import type { AuditLog } from '../../core/access/audit.ts';
import { refuseBareName } from '../../core/access/users.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import { details, isoTime, localTime } from '../../core/text/format.ts';
import { parsedBy, shortText } from '../../core/text/values.ts';
import { optionalPositional } from '../arguments.ts';

const MAX_LISTED = 500;
const ICONS: Record<string, string> = { done: '✅', denied: '⛔', 'awaits approval': '⏳' };

export const audit = (log: AuditLog): Command =>
  command({
    name: 'audit',
    help: 'Show who changed, or tried to change, what',
    role: 'admin',
    readOnly: true,
    args: {
      user: optionalPositional({
        schema: parsedBy(refuseBareName).pipe(shortText(60)),
        help: 'Only this user: a mention, or an id such as telegram:1001',
        mentions: 'anyone',
        question: 'Whose entries?',
      }),
    },
    run({ user }, caller) {
      const entries = log.recent(MAX_LISTED, user?.toLowerCase());
      const rows = entries.map(({ at, user, name, place, command, result, detail }) => ({
        icon: ICONS[result] ?? '⚠️',
        text: isInteractive(caller.place) ? withoutSyntax(command) : command,
        detail: `${result}: ${detail}\n${details(localTime(at), name === user ? user : `${name} (${user})`, place !== user && place)}`,
      }));
      return {
        data: { entries: entries.map((entry) => ({ ...entry, at: isoTime(entry.at) })) },
        reply: { status: 'info', title: rows.length > 0 ? 'Audit log, newest first' : 'The audit log is empty', rows },
      };
    },
  });

/** With its slash, a command would be a link that sends it again. */
function withoutSyntax(commandLine: string): string {
  return commandLine.replace(/^\//, '').replace(/ ([a-z_]+)=/g, ' · $1 ');
}
