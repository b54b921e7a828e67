import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { rangeOrLan } from '../../core/model/values/ranges.ts';
import { listsOf, removeEntry } from '../../core/security/acl.ts';
import { givenHost, knownHost } from '../arguments.ts';
import { changed } from '../change.ts';
import { listPath } from './options.ts';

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
        complete(given) {
          const host = givenHost(changes, given);
          const lists = host && listsOf(host, given.path);
          return lists ? [...lists.allow, ...lists.deny] : [];
        },
      },
      path: listPath(changes),
    },
    async run({ domain, range, path }, { origin }) {
      const applied = await changes.apply(removeEntry(domain, range, path), origin);
      const allowsOnlySome = (host: Host | undefined): boolean =>
        host !== undefined && listsOf(host, path).allow.length > 0;
      const opened = applied.change?.edits.some(
        ({ kind, before, after }) => kind === 'host' && allowsOnlySome(before) && !allowsOnlySome(after),
      );
      const warning = {
        status: 'warning',
        text: `That was the last allow entry, so ${path ? "the host's lists decide who" : 'everyone who is not denied'} gets in now.`,
      } as const;
      return changed(applied, `Removed ${range} from the lists of ${domain}${path ?? ''}`, opened ? warning : {});
    },
  });
