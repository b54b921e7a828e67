import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { rateWindow } from '../../core/model/protection.ts';
import { setHost } from '../../core/routing/hosts.ts';
import { wholeNumber } from '../../core/text/values.ts';
import { describeDuration, givenHost, knownHost } from '../arguments.ts';
import { changed } from '../change.ts';
import { switchNote } from '../security/switch-note.ts';

export const ratelimitSet = (changes: Changes): Command =>
  command({
    name: 'ratelimit set',
    help: 'Answer 429 to a client that asks a host for too much',
    role: 'admin',
    args: {
      domain: knownHost(changes),
      requests: {
        schema: wholeNumber(1, 100_000),
        help: 'How many each client may make',
        question: 'How many requests may a visitor make?',
        current: (given) => givenHost(changes, given)?.ratelimit?.requests.toString(),
        offers: () => ['10', '60', '300', '1000'],
      },
      window: {
        schema: rateWindow,
        help: 'In this time, such as 1m',
        rest: true,
        label: 'In',
        question: 'In how much time?',
        current: (given) => givenHost(changes, given)?.ratelimit?.window,
        offers: () => ['1s', '10s', '1m', '1h'],
        describe: describeDuration,
      },
    },
    async run({ domain, ...ratelimit }, { origin }) {
      const applied = await changes.apply(setHost(domain, { ratelimit }), origin);
      return changed(applied, `Limited ${domain} to ${ratelimit.requests} requests in ${ratelimit.window}`, {
        rows: [],
        ...switchNote(applied.state, 'ratelimit'),
      });
    },
  });
