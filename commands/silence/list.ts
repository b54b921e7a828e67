import { type Command, command } from '../../core/chat/command.ts';
import type { Muting } from '../../core/health/muting.ts';
import { describeSubject } from '../../core/health/subject-name.ts';
import { count, isoTime, localTime } from '../../core/text/format.ts';

export const silenceList = (muting: Muting): Command =>
  command({
    name: 'silence list',
    help: 'List the silences in force',
    role: 'viewer',
    readOnly: true,
    run() {
      const silences = muting.silences();
      const rows = silences.map(({ subject, until, by }) => ({
        icon: '🔕',
        text: describeSubject(subject),
        detail: `until ${localTime(until)}, by ${by}`,
      }));
      return {
        data: { silences: silences.map((silence) => ({ ...silence, until: isoTime(silence.until) })) },
        reply: { status: 'info', title: count(rows.length, 'silence'), rows },
      };
    },
  });
