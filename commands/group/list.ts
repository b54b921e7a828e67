import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { inKeyOrder } from '../../core/collections.ts';
import { hostsOfGroup } from '../../core/model/host-lookup.ts';
import { count, details, shortList } from '../../core/text/format.ts';
import { POLICY_WORDS } from './settings.ts';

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
        hosts: hostsOfGroup(state, group.name).map((host) => host.domain),
      }));
      const rows = groups.map(({ name, targets, policy, hosts }) => ({
        text: name,
        button: { label: name, command: 'group show', args: { name } },
        detail: details(
          count(targets.length, 'target'),
          targets.length > 1 && POLICY_WORDS[policy].toLowerCase(),
          hosts.length > 0 ? `for ${shortList(hosts, 3)}` : 'unused',
        ),
      }));
      return {
        data: { groups },
        reply: {
          status: 'info',
          title: count(groups.length, 'group'),
          rows,
          buttons: [{ label: 'Add a group', command: 'group add' }],
        },
      };
    },
  });
