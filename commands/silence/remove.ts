import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Silences } from '../../core/health/silences.ts';
import { describeSubject, parseSubject } from '../../core/model/values/subject.ts';
import { parsedBy } from '../../core/text/values.ts';
import { subjectButtons } from './subject.ts';

export const silenceRemove = (source: StateSource, silences: Silences): Command =>
  command({
    name: 'silence remove',
    help: 'End a silence early',
    role: 'operator',
    confirm: 'slip',
    args: {
      subject: {
        schema: parsedBy(parseSubject),
        help: 'What was silenced',
        label: 'For',
        question: 'Which silence should end?',
        complete: () => silences.active().map(({ subject }) => subject),
      },
    },
    run({ subject }) {
      silences.remove(subject);
      return {
        data: { subject },
        reply: {
          status: 'ok',
          title: `Ended the silence for ${describeSubject(subject)}`,
          buttons: subjectButtons(source.state, subject),
        },
      };
    },
  });
