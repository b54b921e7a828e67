import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { find } from '../../core/model/state.ts';
import type { Button } from '../../core/reply.ts';
import { knownHost } from '../arguments.ts';
import { switchNote } from '../security/switch-note.ts';

export const aclList = (source: StateSource): Command =>
  command({
    name: 'acl list',
    help: "Show a host's access lists",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    run({ domain }) {
      const { allow, deny } = find(source.state, 'host', domain);
      const note = switchNote(source.state, 'acl');
      const remove = (range: string): Button => ({
        label: `Remove ${range}`,
        command: 'acl remove',
        args: { domain, range },
      });
      return {
        data: { domain, allow, deny },
        reply: {
          status: 'info',
          title: `Access to ${domain}`,
          rows: [
            ...deny.map((range) => ({ icon: '⛔', text: `deny ${range}`, button: remove(range) })),
            ...allow.map((range) => ({
              icon: '✅',
              text: `allow ${range}`,
              button: deny.includes(range) ? undefined : remove(range),
            })),
          ],
          footer: `Everyone else is ${allow.length > 0 ? 'denied' : 'allowed'}.`,
          ...note,
          buttons: [
            ...(note.buttons ?? []),
            { label: 'Allow an address', command: 'acl allow', args: { domain } },
            { label: 'Block an address', command: 'acl deny', args: { domain } },
            { label: 'Try an address', command: 'acl test', args: { domain } },
          ],
        },
      };
    },
  });
