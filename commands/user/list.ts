import { type Command, command } from '../../core/chat/command.ts';
import { count, details, isoTime } from '../../core/text/format.ts';
import type { People } from './people.ts';

export const userList = ({ users, names, accessRequests }: People): Command =>
  command({
    name: 'user list',
    help: 'List who has access, and who asks for it',
    role: 'admin',
    readOnly: true,
    run() {
      const [all, requests] = [users.all(), accessRequests.open()];
      const askers = requests.map(({ user }) => user);
      const waiting = requests.map(({ id, user }) => ({
        icon: '⏳',
        text: names.withId(user),
        detail: 'asks for access',
        button: { label: names.of(user, askers), command: 'user decide', args: { request: id } },
      }));
      const granted = all.map(({ user, role, configured }) => {
        const name = names.of(user);
        return {
          text: name,
          detail: details(role, !name.includes(user) && user, configured && 'from GATEHOUSE_ADMINS'),
          button: { label: name, command: 'user show', args: { user } },
        };
      });
      return {
        data: { users: all, requests: requests.map(({ id, user, at }) => ({ id, user, at: isoTime(at) })) },
        reply: {
          status: 'info',
          title: details(count(all.length, 'user'), requests.length > 0 && count(requests.length, 'request')),
          rows: [...waiting, ...granted],
          buttons: [{ label: 'Add someone', command: 'user add' }],
        },
      };
    },
  });
