import type { StateSource } from '../../core/changes/changes.ts';
import type { Argument } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { isReachable, NODE_AWAY } from '../../core/health/reachability.ts';
import type { State } from '../../core/model/state.ts';
import { isSwitchedOn, PROTECTIONS, SWITCHES, type SwitchName, switchLabel } from '../../core/model/switch.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { describeCause } from '../../core/nodes/probe.ts';
import { problemOf } from '../../core/nodes/status.ts';
import type { Row } from '../../core/reply.ts';
import { type Bouncer, type ProtectionStatus, protectionAcrossNodes } from '../../core/security/status.ts';
import { count, details, localTime, onOff } from '../../core/text/format.ts';
import { choice } from '../arguments.ts';

export const knownSwitch: Argument<SwitchName> = {
  ...choice(SWITCHES, 'The protection, or all for the master switch'),
  label: 'Switch',
  question: 'Which protection?',
  describe(value) {
    const name = SWITCHES.find((one) => one === value.toLowerCase());
    return name ? switchLabel(name) : value;
  },
  screen: () => ({ command: 'security status' }),
};

export async function inspectProtections(
  source: StateSource,
  nodes: Nodes,
  bouncer: Bouncer,
  clock: Clock,
): Promise<ProtectionStatus[]> {
  const contexts = await Promise.all(
    nodes.all().map(async (node) => {
      const reachable = await isReachable(node, clock);
      return {
        node: node.name,
        features: node.features,
        available: reachable ? await node.features.refresh() : undefined,
        caddyProblem: problemOf(node) ?? (reachable ? undefined : describeCause(NODE_AWAY)),
        bouncerProblem: bouncer.problem(),
      };
    }),
  );
  return PROTECTIONS.map((name) => protectionAcrossNodes(source.state, name, contexts));
}

/** Where a switch stands, and whether that has effect. */
export function switchRow(state: State, name: SwitchName, protections: readonly ProtectionStatus[]): Row {
  const on = isSwitchedOn(state, name);
  const until = state.switch.get(name)?.until;
  const { reason, hosts = 0 } = protections.find((one) => one.name === name) ?? {};
  const position = `${onOff(on)}${until ? ` until ${localTime(until)}` : ''}`;
  return {
    icon: !on ? '▫️' : reason ? '🟠' : '🟢',
    text: `${switchLabel(name)}: ${position}${reason ? ', but not in force' : ''}`,
    detail: details(hosts > 0 && name !== 'crowdsec' && count(hosts, 'host'), reason ?? undefined) || undefined,
  };
}
