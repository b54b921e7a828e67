import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { inForce } from '../../core/model/switch.ts';
import { allowOnlyLan } from '../../core/security/acl.ts';
import { knownHost } from '../arguments.ts';
import { changed } from '../change.ts';
import { switchNote } from '../security/switch-note.ts';

export const aclLan = (changes: Changes): Command =>
  command({
    name: 'acl lan',
    help: 'Let only private addresses into a host, in place of whatever was allowed',
    role: 'admin',
    args: { domain: knownHost(changes) },
    async run({ domain }, { origin }) {
      const applied = await changes.apply(allowOnlyLan(domain), origin);
      const isLive = inForce(applied.state, 'acl') && !applied.delayed;
      return changed(applied, `${domain} is ${isLive ? 'LAN only' : 'set to LAN only'}`, {
        text: isLive ? 'Anyone from outside the private address ranges gets 403.' : undefined,
        ...switchNote(applied.state, 'acl'),
      });
    },
  });
