import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { find } from '../../core/model/state.ts';
import { inForce } from '../../core/model/switch.ts';
import { pathPrefix } from '../../core/model/values/path.ts';
import { parseIp } from '../../core/model/values/ranges.ts';
import { decideAccess, decideAccessTo } from '../../core/security/acl.ts';
import { parsedBy } from '../../core/text/values.ts';
import { knownHost, option } from '../arguments.ts';
import { switchNote } from '../security/switch-note.ts';

export const aclTest = (source: StateSource): Command =>
  command({
    name: 'acl test',
    help: 'Say whether an address gets into a host, and which entry decides',
    role: 'viewer',
    readOnly: true,
    args: {
      domain: knownHost(source),
      ip: {
        schema: parsedBy(parseIp),
        help: "The client's IP address",
        label: 'IP address',
        question: 'Which address should be tried?',
      },
      path: option(pathPrefix, 'The path that it asks for. Default: the front page'),
    },
    run({ domain, ip, path }) {
      const host = find(source.state, 'host', domain);
      const { allowed, entry, path: decidedAt } = decideAccessTo(host, path ?? '/', ip);
      const silence = allowed
        ? 'No entry matches, and there is no allow list.'
        : `No entry matches, and the allow list${decidedAt ? ` of ${decidedAt}` : ''} keeps everyone else out.`;
      const closed = host.path_acls.filter((lists) => allowed && !path && !decideAccess(lists, ip).allowed);
      return {
        data: {
          ...{ domain, ip, allowed, entry: entry ?? null, in_force: inForce(source.state, 'acl') },
          ...(path && { path, decided_at: decidedAt ?? null }),
        },
        reply: {
          status: allowed ? 'ok' : 'warning',
          title: `${ip} is ${allowed ? 'allowed' : 'denied'} by the lists of ${domain}${path ?? ''}`,
          rows: [
            {
              text: entry ? `Decided by: ${entry.list} ${entry.range}${decidedAt ? ` at ${decidedAt}` : ''}` : silence,
            },
            ...closed.map((lists) => ({ icon: '⛔', text: `It is denied at ${lists.path}.` })),
          ],
          ...switchNote(source.state, 'acl'),
        },
      };
    },
  });
