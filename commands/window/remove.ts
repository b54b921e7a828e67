import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { distinct } from '../../core/collections.ts';
import { Refusal } from '../../core/errors.ts';
import { type Plan, withEntries } from '../../core/model/state.ts';
import { parseSubject } from '../../core/model/values/subject.ts';
import { days, timeOfDay } from '../../core/model/window.ts';
import { parsedBy } from '../../core/text/values.ts';
import { optionalPositional } from '../arguments.ts';
import { changed } from '../change.ts';

export const windowRemove = (changes: Changes): Command => {
  const subjects = (): string[] => distinct([...changes.state.window.values()].map(({ subject }) => subject));
  return command({
    name: 'window remove',
    help: "Remove a subject's quiet windows",
    role: 'operator',
    args: {
      subject: {
        schema: parsedBy(parseSubject),
        help: 'What the window is for',
        label: 'For',
        question: 'Whose quiet windows should go?',
        complete: subjects,
      },
      days: optionalPositional({ schema: days, help: 'Only the window on these days' }),
      from: optionalPositional({ schema: timeOfDay, help: 'Only the window that starts then' }),
    },
    async run({ subject, days, from }, { origin }) {
      const plan: Plan = (state) => {
        const named = [...state.window].filter(
          ([, one]) => one.subject === subject && one.days === (days ?? one.days) && one.from === (from ?? one.from),
        );
        if (named.length === 0)
          throw new Refusal('not-found', `There is no such window for ${subject}.`, [
            { label: 'Quiet windows', command: 'window list' },
          ]);
        return withEntries(
          state,
          named.map(([key]) => ({ kind: 'window', key, value: undefined })),
        );
      };
      return changed(await changes.apply(plan, origin), `Removed the quiet time of ${subject}`);
    },
  });
};
