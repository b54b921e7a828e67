import type { Argument } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import { httpMethod, type LoginException } from '../../core/model/protection.ts';
import { partPath } from '../../core/model/values/path.ts';
import { LAN, rangeOrLan } from '../../core/model/values/ranges.ts';
import type { Button } from '../../core/reply.ts';
import { inWords, optional } from '../arguments.ts';

export const exceptionOptions = {
  path: optional({
    schema: partPath,
    help: 'A path and all below it, such as /api. Its case counts',
    question: 'Which path needs no login?',
  }),
  from: optional({
    schema: rangeOrLan,
    help: 'An address or a range, or lan for the private ones',
    label: 'Addresses',
    question: 'Who needs no login?',
    complete: () => [LAN],
    describe: inWords({ [LAN]: 'The LAN' }),
  }),
  method: optional({
    schema: httpMethod,
    help: 'An HTTP method, such as OPTIONS for CORS preflights',
    question: 'Which method needs no login?',
    complete: () => ['OPTIONS'],
  }),
} satisfies Record<keyof LoginException, Argument>;

type Conditions = { [Name in keyof LoginException]?: string | undefined };

export function exceptionFrom({ path = '', from = '', method = '' }: Conditions): LoginException {
  if (!path && !from && !method) throw new Refusal('usage', 'Give a path, a range or a method, or several of them.');
  return { path, from, method };
}

export function exceptionButton(label: string, command: string, domain: string, exception: Conditions): Button {
  const given = Object.entries(exception).flatMap(([name, value]) => (value ? [[name, value] as const] : []));
  return { label, command, args: { domain, ...Object.fromEntries(given) } };
}

/** Short enough for a button, as in "OPTIONS /api lan". */
export function exceptionLabel({ method, path, from }: LoginException): string {
  return [method, path, from].filter(Boolean).join(' ');
}
