import type { People } from '../../core/access/people.ts';
import type { Role } from '../../core/access/roles.ts';
import { twoAdminsNeeded } from '../../core/access/second-person.ts';
import type { Preview } from '../../core/chat/command.ts';
import type { State } from '../../core/state/state.ts';

/** While restores need two admins, so does a change of admins: one could otherwise appoint their own approver. */
export function adminChange(state: State, people: People, user: string, role: Role | undefined): Preview | undefined {
  const isAdmin = people.roleOf({ id: user }) === 'admin';
  if (!twoAdminsNeeded(state) || isAdmin === (role === 'admin')) return undefined;
  const title = isAdmin ? `Take the admin role from ${user}?` : `Make ${user} an admin?`;
  return {
    bindings: [user],
    secondPerson: true,
    reply: { status: 'warning', title, text: 'restore.second_person is on.' },
  };
}
