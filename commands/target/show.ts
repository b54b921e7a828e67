import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { groupBy } from '../../core/collections.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import type { TargetHealth } from '../../core/health/target-health.ts';
import type { Group, Target } from '../../core/model/group.ts';
import { find } from '../../core/model/state.ts';
import type { Button, Row } from '../../core/reply.ts';
import { findTarget } from '../../core/routing/groups.ts';
import { knownGroup, knownTarget } from '../arguments.ts';
import { staleNote, targetRow } from '../health/rows.ts';

export const targetShow = (source: StateSource, health: HealthReporter, clock: Clock): Command =>
  command({
    name: 'target show',
    help: 'Show a target, with a button for each thing to do with it',
    role: 'viewer',
    readOnly: true,
    args: { group: knownGroup(source), address: knownTarget(source) },
    async run({ group, address }) {
      const { state } = source;
      const target = findTarget(state, group, address);
      const reports = (await health.ofGroup(group)).targets.filter((one) => one.address === target.address);
      return {
        data: reports[0],
        reply: {
          status: reports.some(({ status }) => status === 'unhealthy') ? 'error' : 'info',
          title: `${target.address} in ${group}`,
          rows: reports.map((report) => targetRow(report, clock.now())),
          footer: staleNote(health),
          buttons: targetButtons(find(state, 'group', group), target),
        },
      };
    },
  });

function targetButtons({ name: group, probe, policy, targets }: Group, { address, enabled }: Target): Button[] {
  const args = { group, address };
  const buttons: (Button | false)[] = [
    enabled && probe && { label: 'Swap', command: 'target swap', args: { group, old: address } },
    enabled && { label: 'Drain', command: 'target drain', args },
    enabled
      ? { label: 'Disable', command: 'target disable', args }
      : { label: 'Enable', style: 'primary', command: 'target enable', args },
    policy === 'round_robin' && targets.length > 1 && { label: 'Weight', command: 'target set', args },
    { label: 'Remove', style: 'danger', command: 'target remove', args },
  ];
  return buttons.flatMap((button) => button || []);
}

/** A viewer gets no button, since the target's screen would only repeat the row. */
export function targetRows(
  targets: readonly TargetHealth[],
  rowOf: (target: TargetHealth) => Row,
): (Row & { button: Button })[] {
  const byAddress = groupBy(targets, ({ address }) => address);
  return targets.map((target) => {
    const { address, target_group_id: group } = target;
    const label = byAddress.get(address)?.length === 1 ? address : `${group} ${address}`;
    return {
      ...rowOf(target),
      button: { label, command: 'target show', args: { group, address }, role: 'operator' },
    };
  });
}
