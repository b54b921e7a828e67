import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { caddyRunsCheck } from '../../core/health/check.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import { type Group, speaksWithoutTls } from '../../core/model/group.ts';
import { hostsOfGroup } from '../../core/model/host-lookup.ts';
import { find } from '../../core/model/state.ts';
import { ANY_BELOW_500 } from '../../core/model/values/status-codes.ts';
import type { Button } from '../../core/reply.ts';
import { hostButtons } from '../../core/routing/buttons.ts';
import { details, quoted, shortList } from '../../core/text/format.ts';
import { knownGroup } from '../arguments.ts';
import { staleNote, targetRow } from '../health/rows.ts';
import { fieldsFrom } from '../host/card.ts';
import { targetRows } from '../target/show.ts';
import { POLICY_WORDS } from './settings.ts';

export const groupShow = (source: StateSource, health: HealthReporter, clock: Clock): Command =>
  command({
    name: 'group show',
    help: "Show a group's settings, hosts and targets",
    role: 'viewer',
    readOnly: true,
    args: { name: knownGroup(source) },
    async run({ name }) {
      const group = find(source.state, 'group', name);
      const hosts = hostsOfGroup(source.state, name).map((host) => host.domain);
      const { targets } = await health.ofGroup(name);
      return {
        data: { ...group, hosts, targets },
        reply: {
          status: 'info',
          title: hosts.includes(name) ? `Targets of ${name}` : `Group ${name}`,
          fields: fieldsFrom({
            Hosts: shortList(hosts, 10) || 'none',
            Balancing: group.targets.length > 1 && POLICY_WORDS[group.policy],
            Requests: details(
              !group.preserve_host && "with the target's own Host header",
              !group.verify_tls && 'certificates not checked',
              group.sni && `server name ${group.sni}${speaksWithoutTls(group) ? ' (not sent without HTTPS)' : ''}`,
              group.dial_timeout && `must connect within ${group.dial_timeout}`,
              group.response_timeout && `answers must begin within ${group.response_timeout}`,
            ),
            Check: describeCheck(group),
          }),
          rows: targetRows(targets, (target) => targetRow(target, clock.now(), [target.target_group_id])),
          footer: staleNote(health),
          buttons: groupButtons(group, hosts),
        },
      };
    },
  });

function groupButtons({ name, targets, probe }: Group, hosts: readonly string[]): Button[] {
  const [only, another] = targets;
  const swappable = probe && only?.enabled && !another;
  return [
    { label: 'Add a target', command: 'target add', args: { group: name } },
    ...(swappable ? [{ label: 'Swap', command: 'target swap', args: { group: name, old: only.address } }] : []),
    { label: 'Edit', command: 'group set', args: { name } },
    ...(hosts.length > 0 ? hostButtons(hosts) : [{ label: 'Remove', command: 'group remove', args: { name } }]),
  ];
}

function describeCheck(group: Group): string {
  const { method, path, expect, body, interval, timeout, grace, probe } = group;
  return details(
    !probe && 'probe off',
    `${method} ${path || '/'} every ${interval}`,
    `expects ${expect === ANY_BELOW_500 ? 'any status below 500' : expect}${body && ` with ${quoted(body)}`} within ${timeout}`,
    grace !== '0s' && `alerts after ${grace}`,
    caddyRunsCheck(group) && 'Caddy steers by it',
  );
}
