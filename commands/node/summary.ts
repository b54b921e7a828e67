import { stateOn } from '../../core/model/placement.ts';
import type { State } from '../../core/model/state.ts';
import { fingerprintOf } from '../../core/model/values/node-address.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { describeCondition, isUpToDate, NO_NODE, stateOf } from '../../core/nodes/status.ts';
import type { Reply } from '../../core/reply.ts';
import { PART_ICONS } from '../../core/status.ts';
import { count, details, isoTime } from '../../core/text/format.ts';

/** A node as scripts get it. */
export function nodeData(state: State, node: CaddyNode): object {
  const { name, listeners } = node;
  const { condition, reason, since, reconciles, loads } = node.status();
  const entity = state.node.get(name);
  return {
    name,
    address: entity?.address ?? null,
    admin: entity?.admin ?? null,
    dir: entity?.dir || null,
    http_port: listeners.httpPort,
    https_port: listeners.httpsPort,
    fingerprint: entity ? fingerprintOf(entity.host_key) : null,
    ...{ condition, reason: reason ?? null, since: isoTime(since), reconciles, loads },
    last_change: node.lastChange() ?? null,
    waiting: node.waitingChanges(),
    hosts: [...stateOn(state, name).host.keys()].sort(),
  };
}

/** A row for each node, under the worst news. */
export function nodesSummary(state: State, nodes: Nodes): Reply {
  const all = nodes.all();
  const amiss = all.filter((node) => !isUpToDate(node)).length;
  const well = `${all.length > 1 ? 'Every' : 'The'} node runs the wanted config`;
  return {
    status: amiss > 0 || all.length === 0 ? 'error' : 'ok',
    title: all.length === 0 ? NO_NODE : amiss > 0 ? `${count(amiss, 'node needs', 'nodes need')} attention` : well,
    rows: all.map((node) => {
      const { name } = node;
      const waiting = node.waitingChanges().length;
      return {
        icon: PART_ICONS[stateOf(node)],
        text: `${name} ${describeCondition(node)}`,
        detail: details(
          state.node.get(name)?.address ?? 'Beside the bot',
          count(stateOn(state, name).host.size, 'host'),
          waiting > 0 && count(waiting, 'change waits', 'changes wait'),
        ),
        button: { label: name, command: 'node show', args: { name } },
      };
    }),
  };
}
