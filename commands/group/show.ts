import { type Command, command } from '../../core/chat/command.ts';
import { ALIVE } from '../../core/health/expectation.ts';
import type { HealthReports } from '../../core/health/report.ts';
import { steersByCheck } from '../../core/health/steering.ts';
import type { Group } from '../../core/routing/model.ts';
import { usersOf } from '../../core/routing/usage.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { find } from '../../core/state/lookup.ts';
import { details, onOff, quoted, some } from '../../core/text/format.ts';
import { knownGroup } from '../arguments.ts';

export const groupShow = (source: StateSource, health: HealthReports): Command =>
  command({
    name: 'group show',
    help: "Show a group's settings, hosts and targets",
    role: 'viewer',
    readOnly: true,
    args: { name: knownGroup(source) },
    async run({ name }) {
      const group = find(source.state, 'group', name);
      const hosts = usersOf(source.state, name).map((host) => host.domain);
      const { targets } = await health.ofGroup(name);
      return {
        data: { ...group, hosts, targets },
        reply: {
          status: 'info',
          title: `Group ${name}`,
          fields: [
            { name: 'Hosts', value: some(hosts, 10) || 'none' },
            { name: 'Policy', value: group.policy },
            {
              name: 'Requests',
              value: details(`preserve_host ${onOff(group.preserve_host)}`, `verify_tls ${onOff(group.verify_tls)}`),
            },
            { name: 'Check', value: describeCheck(group) },
          ],
          rows: targets.map((target) => health.row(target)),
          footer: health.staleNote(),
          buttons: [{ label: 'Add a target', command: 'target add', args: { group: name } }],
        },
      };
    },
  });

function describeCheck(group: Group): string {
  const { method, path, expect, body, interval, timeout, grace, probe } = group;
  return details(
    !probe && 'probe off',
    `${method} ${path || '/'} every ${interval}`,
    `expects ${expect === ALIVE ? 'any status below 500' : expect}${body && ` with ${quoted(body)}`} within ${timeout}`,
    grace !== '0s' && `alerts after ${grace}`,
    steersByCheck(group) && 'Caddy steers by it',
  );
}
