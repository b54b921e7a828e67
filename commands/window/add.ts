import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Subjects } from '../../core/health/subjects.ts';
import { put } from '../../core/model/state.ts';
import { days, timeOfDay, windowKey } from '../../core/model/window.ts';
import { timeZone } from '../../core/text/format.ts';
import { knownSubject } from '../arguments.ts';
import { changed } from '../change.ts';
import { subjectButtons } from '../silence/subject.ts';

export const windowAdd = (changes: Changes, subjects: Subjects): Command =>
  command({
    name: 'window add',
    help: 'Hold back health alerts at the same time every week',
    role: 'operator',
    args: {
      subject: { ...knownSubject(changes), question: 'What should be quiet?' },
      days: {
        schema: days,
        help: 'The days it starts on, such as daily, mon-fri or tue,sat',
        question: 'On which days?',
        complete: () => ['daily', 'weekdays', 'weekends'],
      },
      from: {
        schema: timeOfDay,
        help: 'When it starts, in local time, such as 23:30',
        question: 'When does it start?',
        offers: () => ['22:00', '00:00', '02:00', '03:00'],
      },
      to: {
        schema: timeOfDay,
        help: 'When it ends. It may be past midnight',
        question: 'When does it end?',
        offers: () => ['04:00', '05:00', '06:00', '07:00'],
      },
    },
    async run(window, { origin }) {
      subjects.targets(changes.state, window.subject);
      const applied = await changes.apply((state) => put(state, 'window', windowKey(window), window), origin);
      return changed(applied, `Added a quiet window for ${window.subject}`, {
        text: `Times are in ${timeZone()}.`,
        buttons: [{ label: 'Quiet windows', command: 'window list' }, ...subjectButtons(applied.state, window.subject)],
      });
    },
  });
