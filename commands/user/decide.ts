import { type Command, command } from '../../core/chat/command.ts';
import { capitalised } from '../../core/text/format.ts';
import { shortText } from '../../core/text/values.ts';
import { choice } from '../arguments.ts';
import { grantedResult } from './add.ts';
import type { People } from './people.ts';

export const userDecide = (people: People): Command => {
  const { names, accessRequests: requests } = people;
  return command({
    name: 'user decide',
    help: 'Answer a request for access',
    role: 'admin',
    // Its buttons name one request, which can be decided once, so a late tap does just what its label says.
    confirm: 'never',
    available: () => requests.open().length > 0,
    args: {
      request: {
        schema: shortText(60),
        help: 'The request',
        question: 'Whose request?',
        complete: () => requests.open().map(({ id }) => id),
        describe: (id) => names.withId(requests.open().find((open) => open.id === id)?.user ?? id),
      },
      answer: {
        ...choice(['viewer', 'operator', 'ignore'], 'A viewer reads, and an operator also changes routing'),
        question: 'Which role do they get?',
        describe: capitalised,
      },
    },
    run({ request: id, answer }, { sender }) {
      const request = requests.find(id);
      const { user } = request;
      if (answer !== 'ignore') {
        requests.grant(user, answer, sender);
        return grantedResult(people, user, answer);
      }
      requests.ignore(request, sender);
      return {
        data: { user, role: null },
        reply: {
          status: 'ok',
          title: `Ignored ${names.withId(user)}`,
          text: 'They are not told.',
          back: { command: 'user list' },
        },
      };
    },
  });
};
