import type { Claims } from '../../core/access/claims.ts';
import { strangerReply } from '../../core/access/strangers.ts';
import type { Users } from '../../core/access/users.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { DockerDiscovery } from '../../core/docker/discovery.ts';
import type { Button, Reply } from '../../core/reply.ts';
import { permits, type Role } from '../../core/roles.ts';
import { isAmiss, type StatusSource } from '../../core/status.ts';
import { optionalPositional } from '../arguments.ts';
import { headline, partRows } from '../status/parts.ts';
import { claimCode } from './claim.ts';
import { FIRST_HOST, firstHostButtons } from './first-host.ts';

const HOSTS: Button = { label: 'Hosts', command: 'host list' };

const FOR_HOSTS: readonly Button[] = [
  HOSTS,
  { label: 'Add a host', command: 'host add' },
  { label: 'Uptime', command: 'uptime', args: { subject: 'all' } },
];

const MENU: readonly Button[] = [
  { label: 'Status', command: 'status' },
  { label: 'Backups', command: 'backup list' },
  { label: 'Security', command: 'security status' },
  { label: 'Settings', command: 'settings list' },
  { label: 'Help', command: 'help' },
];

/** While these are well they still get a row, since they are what one opens the bot to see. */
const ALWAYS_SHOWN = ['hosts', 'backups'];

export interface HomeDependencies {
  changes: StateSource;
  parts: StatusSource;
  claims: Claims;
  users: Users;
  discovery: DockerDiscovery;
}

export const start = ({ changes, parts, claims, users, discovery }: HomeDependencies): Command => {
  function home(role: Role): Reply {
    const all = parts();
    const hasHosts = changes.state.host.size > 0;
    const buttons = [...(hasHosts ? FOR_HOSTS : [...firstHostButtons(discovery), HOSTS]), ...MENU];
    const shown = all.filter((one) => isAmiss(one) || (hasHosts && ALWAYS_SHOWN.includes(one.part)));
    const screen = { ...headline(all), rows: partRows(shown, buttons), buttons };
    if (hasHosts) return screen;
    const text = permits(role, 'operator') ? FIRST_HOST : 'An operator or an admin can add the first host.';
    return all.some(isAmiss) ? { ...screen, text } : { ...screen, status: 'info', title: 'No hosts yet', text };
  }

  return command({
    name: 'start',
    help: 'Open the home screen',
    role: 'anyone',
    readOnly: true,
    args: { code: optionalPositional({ ...claimCode, help: 'The claim code, while there is no admin' }) },
    // A screen's arguments are stored with its buttons, so the code never gets as far as one.
    delegate({ code }, { role }) {
      if (code !== undefined) return claims.code ? { command: 'claim', args: { code } } : { command: 'start' };
      return claims.code && !role ? { command: 'claim' } : undefined;
    },
    run: (_, { sender, role }) => ({ data: {}, reply: role ? home(role) : strangerReply(users, sender) }),
  });
};
