import type { Invocation, Reply } from '../../core/reply.ts';

/** What docs/nodes.md has a user set up. */
const PREPARED = { admin: '/run/caddy/admin.sock', dir: '/var/lib/caddy/gatehouse' };

/** The default is Caddy's own address, on which a machine that was prepared by the manual does not listen. */
export function adminQuestion({ command, args }: Invocation): Reply {
  return {
    status: 'info',
    title: 'How is its Caddy set up?',
    text: `The manual puts its admin API on ${PREPARED.admin}, and its logs and bans in ${PREPARED.dir}.`,
    footer: 'Nothing has changed yet.',
    buttons: [
      { label: 'As in the manual', style: 'primary', command, args: { ...PREPARED, ...args } },
      { label: "On Caddy's usual port", command, args: { ...args, admin: 'localhost:2019' } },
      { label: 'Another address', command, args, ask: 'admin' },
    ],
  };
}
