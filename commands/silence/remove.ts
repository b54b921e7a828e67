import { type Command, command } from '../../core/chat/command.ts';
import type { Muting } from '../../core/health/muting.ts';
import { describeSubject, parseSubject } from '../../core/health/subject-name.ts';
import { parsedBy } from '../../core/text/values.ts';

export const silenceRemove = (muting: Muting): Command =>
  command({
    name: 'silence remove',
    help: 'End a silence early',
    role: 'operator',
    args: {
      subject: {
        schema: parsedBy(parseSubject),
        help: 'What was silenced',
        complete: () => muting.silences().map(({ subject }) => subject),
      },
    },
    run({ subject }) {
      muting.unsilence(subject);
      return { data: { subject }, reply: { status: 'ok', title: `Ended the silence for ${describeSubject(subject)}` } };
    },
  });
