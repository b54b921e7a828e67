import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Silences } from '../../core/health/silences.ts';
import { describeSubject } from '../../core/model/values/subject.ts';
import { isoTime, localTime } from '../../core/text/format.ts';
import { duration, milliseconds } from '../../core/text/values.ts';
import { describeDuration, knownSubject } from '../arguments.ts';
import { subjectButtons } from './subject.ts';

export const silenceAdd = (source: StateSource, silences: Silences): Command =>
  command({
    name: 'silence add',
    help: 'Hold back health alerts for a while',
    role: 'operator',
    confirm: 'slip',
    args: {
      subject: { ...knownSubject(source), question: 'What should be silenced?' },
      duration: {
        schema: duration('1s', '90d'),
        help: 'How long, such as 30m or 2h',
        rest: true,
        question: 'Silence it for how long?',
        complete: () => ['15m', '1h', '8h', '1d'],
        describe: describeDuration,
      },
    },
    run({ subject, duration }, { origin }) {
      const { until } = silences.add(subject, milliseconds(duration), origin.by);
      return {
        data: { subject, until: isoTime(until) },
        reply: {
          status: 'ok',
          title: `Silenced ${describeSubject(subject)} until ${localTime(until)}`,
          text: 'You will hear of whatever is still down then.',
          buttons: [
            { label: 'End it now', command: 'silence remove', args: { subject } },
            ...subjectButtons(source.state, subject),
          ],
        },
      };
    },
  });
