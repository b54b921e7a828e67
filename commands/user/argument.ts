import type { Names } from '../../core/access/names.ts';
import { parseUserId } from '../../core/access/users.ts';
import type { Argument } from '../../core/chat/command.ts';
import { parsedBy } from '../../core/text/values.ts';

export function userArgument(names: Names, patterns: readonly RegExp[]): Argument<string> {
  return {
    schema: parsedBy((text) => parseUserId(text, patterns)),
    help: 'A mention, or an id such as telegram:1001, discord:2002 or discord-role:3003',
    label: 'Who',
    question: 'Who?',
    mentions: 'anyone',
    describe: (user) => names.withId(user),
  };
}
