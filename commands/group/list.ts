import { type Command, command } from '../../core/chat/command.ts';
import { inKeyOrder } from '../../core/collections.ts';
import { usersOf } from '../../core/routing/usage.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { count, details, some } from '../../core/text/format.ts';

export const groupList = (source: StateSource): Command =>
  command({
    name: 'group list',
    help: 'List the groups',
    role: 'viewer',
    readOnly: true,
    run() {
      const { state } = source;
      const groups = inKeyOrder(state.group).map((group) => ({
        ...group,
        hosts: usersOf(state, group.name).map((host) => host.domain),
      }));
      const rows = groups.map(({ name, targets, policy, hosts }) => ({
        text: name,
        detail: details(
          count(targets.length, 'target'),
          targets.length > 1 && policy,
          hosts.length > 0 ? `for ${some(hosts, 3)}` : 'unused',
        ),
      }));
      return { data: { groups }, reply: { status: 'info', title: count(groups.length, 'group'), rows } };
    },
  });
