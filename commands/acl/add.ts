import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { LAN, rangeOrLan } from '../../core/model/values/ranges.ts';
import { type AccessList, addEntries, listsOf } from '../../core/security/acl.ts';
import { sentences } from '../../core/text/format.ts';
import { listOf } from '../../core/text/values.ts';
import { givenHost, inWords, knownHost } from '../arguments.ts';
import { changed } from '../change.ts';
import { otherWaysNote } from '../security/other-ways-note.ts';
import { switchNote } from '../security/switch-note.ts';
import { listPath } from './options.ts';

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
        hint(given) {
          const host = givenHost(changes, given);
          const isFirst = list === 'allow' && host && listsOf(host, given.path).allow.length === 0;
          return isFirst ? 'Everyone else is then kept out.' : undefined;
        },
        offers: () => (list === 'allow' ? [LAN] : []),
        describe: inWords({ [LAN]: 'The LAN' }),
      },
      path: listPath(changes),
    },
    async run({ domain, range, path }, { origin }) {
      const applied = await changes.apply(addEntries(domain, list, range, path), origin);
      const otherWays = path ? otherWaysNote(applied.state, domain, path) : {};
      const text = sentences(list === 'allow' && 'Anyone who is not on the allow list gets 403.', otherWays.text);
      return changed(applied, `Changed the ${list} list of ${domain}${path ?? ''}`, {
        ...otherWays,
        text,
        ...switchNote(applied.state, 'acl'),
      });
    },
  });
