import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { PathAcl } from '../../core/model/protection.ts';
import { find } from '../../core/model/state.ts';
import { LAN } from '../../core/model/values/ranges.ts';
import type { Button, Row } from '../../core/reply.ts';
import { sentences, shortList } from '../../core/text/format.ts';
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
      const { allow, deny, path_acls } = find(source.state, 'host', domain);
      const note = switchNote(source.state, 'acl');
      const limited = shortList(path_acls.flatMap((lists) => (lists.allow.length > 0 ? lists.path : [])));
      return {
        data: { domain, allow, deny, path_acls },
        reply: {
          status: 'info',
          title: `Access to ${domain}`,
          rows: [{ path: '', allow, deny }, ...path_acls].flatMap((lists) => rowsOf(domain, lists)),
          footer: sentences(
            `Everyone else is ${allow.length > 0 ? 'denied' : 'allowed'}.`,
            limited && `At ${limited}, a visitor must also be allowed for that path.`,
          ),
          ...note,
          buttons: [
            ...(note.buttons ?? []),
            { label: 'Allow an address', command: 'acl allow', args: { domain } },
            { label: 'Block an address', command: 'acl deny', args: { domain } },
            { label: 'LAN-only path', command: 'acl allow', args: { domain, range: LAN }, ask: 'path' },
            { label: 'Try an address', command: 'acl test', args: { domain } },
          ],
        },
      };
    },
  });

function rowsOf(domain: string, { path, allow, deny }: PathAcl): (Row & { button?: Button })[] {
  const where = path && ` at ${path}`;
  const remove = (range: string): Button => ({
    label: `Remove ${range}${where}`,
    command: 'acl remove',
    args: path ? { domain, range, path } : { domain, range },
  });
  return [
    ...deny.map((range) => ({ icon: '⛔', text: `deny ${range}${where}`, button: remove(range) })),
    ...allow.map((range) => ({
      icon: '✅',
      text: `allow ${range}${where}`,
      button: deny.includes(range) ? undefined : remove(range),
    })),
  ];
}
