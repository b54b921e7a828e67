import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { find } from '../../core/model/state.ts';
import { inForce } from '../../core/model/switch.ts';
import { parseIp } from '../../core/model/values/ranges.ts';
import { decideAccess } from '../../core/security/acl.ts';
import { parsedBy } from '../../core/text/values.ts';
import { knownHost } from '../arguments.ts';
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
    },
    run({ domain, ip }) {
      const { allowed, entry } = decideAccess(find(source.state, 'host', domain), ip);
      const silence = allowed
        ? 'No entry matches, and there is no allow list.'
        : 'No entry matches, and the allow list keeps everyone else out.';
      return {
        data: { domain, ip, allowed, entry: entry ?? null, in_force: inForce(source.state, 'acl') },
        reply: {
          status: allowed ? 'ok' : 'warning',
          title: `${ip} is ${allowed ? 'allowed' : 'denied'} by the lists of ${domain}`,
          rows: [{ text: entry ? `Decided by: ${entry.list} ${entry.range}` : silence }],
          ...switchNote(source.state, 'acl'),
        },
      };
    },
  });
