import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { rangeOrLan } from '../../core/model/values/ranges.ts';
import { removeEntry } from '../../core/security/acl.ts';
import { knownHost } from '../arguments.ts';
import { changed } from '../change.ts';

export const aclRemove = (changes: Changes): Command =>
  command({
    name: 'acl remove',
    help: "Take a range off a host's lists",
    role: 'admin',
    args: {
      domain: knownHost(changes),
      range: {
        schema: rangeOrLan,
        help: 'The entry',
        label: 'Entry',
        question: 'Which entry should go?',
        complete({ domain = '' }) {
          const host = changes.state.host.get(domain);
          return host ? [...host.allow, ...host.deny] : [];
        },
      },
    },
    async run({ domain, range }, { origin }) {
      const applied = await changes.apply(removeEntry(domain, range), origin);
      const opened = applied.change?.edits.some(
        ({ kind, before, after }) => kind === 'host' && before?.allow.length && !after?.allow.length,
      );
      const warning = {
        status: 'warning',
        text: 'That was the last allow entry, so everyone who is not denied gets in now.',
      } as const;
      return changed(applied, `Removed ${range} from the lists of ${domain}`, opened ? warning : {});
    },
  });
