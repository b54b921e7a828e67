import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { LAN, rangeOrLan } from '../../core/model/values/ranges.ts';
import { type AccessList, addEntries } from '../../core/security/acl.ts';
import { listOf } from '../../core/text/values.ts';
import { givenHost, inWords, knownHost } from '../arguments.ts';
import { changed } from '../change.ts';
import { switchNote } from '../security/switch-note.ts';

export const aclAdd = (changes: Changes, list: AccessList): Command =>
  command({
    name: `acl ${list}`,
    help:
      list === 'allow'
        ? 'Let a range into a host, and keep out all that is not allowed'
        : 'Keep a range out of a host, whatever is allowed',
    role: 'admin',
    args: {
      domain: knownHost(changes),
      range: {
        schema: listOf(rangeOrLan).refine((ranges) => ranges.length > 0, 'Give at least one.'),
        help: 'Addresses or ranges such as 203.0.113.0/24, with commas, or lan for the private ones',
        rest: true,
        complete: () => [LAN],
        label: 'Addresses',
        question: list === 'allow' ? 'Who may get in?' : 'Who should be kept out?',
        hint: (given) =>
          list === 'allow' && givenHost(changes, given)?.allow.length === 0
            ? 'Everyone else is then kept out.'
            : undefined,
        offers: () => (list === 'allow' ? [LAN] : []),
        describe: inWords({ [LAN]: 'The LAN' }),
      },
    },
    async run({ domain, range }, { origin }) {
      const applied = await changes.apply(addEntries(domain, list, range), origin);
      const text = list === 'allow' ? 'Anyone who is not on the allow list gets 403.' : undefined;
      return changed(applied, `Changed the ${list} list of ${domain}`, { text, ...switchNote(applied.state, 'acl') });
    },
  });
