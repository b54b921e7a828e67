import { twoAdminsNeeded } from '../../core/access/approvals.ts';
import type { Preview } from '../../core/chat/command.ts';
import type { Role } from '../../core/roles.ts';
import type { People } from './people.ts';

/** While restores need two admins, so does a change of admins: one could otherwise appoint their own approver. */
export function adminChangePreview(
  { changes, users, names }: People,
  user: string,
  role: Role | undefined,
): Preview | undefined {
  const isAdmin = users.roleOf({ id: user }) === 'admin';
  if (!twoAdminsNeeded(changes.state) || isAdmin === (role === 'admin')) return undefined;
  const name = names.withId(user);
  const title = isAdmin ? `Take the admin role from ${name}?` : `Make ${name} an admin?`;
  return {
    bindings: [user],
    secondPerson: true,
    reply: { status: 'warning', title, text: 'restore.second_person is on.' },
  };
}
