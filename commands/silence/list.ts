import { type Command, command } from '../../core/chat/command.ts';
import type { Silences } from '../../core/health/silences.ts';
import { describeSubject } from '../../core/model/values/subject.ts';
import { count, isoTime, localTime } from '../../core/text/format.ts';

export const silenceList = (silences: Silences): Command =>
  command({
    name: 'silence list',
    help: 'List the silences in force',
    role: 'viewer',
    readOnly: true,
    run() {
      const active = silences.active();
      const rows = active.map(({ subject, until, by }) => ({
        icon: '🔕',
        text: describeSubject(subject),
        detail: `until ${localTime(until)}, by ${by}`,
        button: { label: `End ${subject}`, command: 'silence remove', args: { subject } },
      }));
      return {
        data: { silences: active.map((silence) => ({ ...silence, until: isoTime(silence.until) })) },
        reply: {
          status: 'info',
          title: count(rows.length, 'silence'),
          rows,
          buttons: [{ label: 'Add a silence', command: 'silence add' }],
        },
      };
    },
  });
