import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command, type Result } from '../../core/chat/command.ts';
import type { State } from '../../core/model/state.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { describeCondition, nodeParts, overallStatus } from '../../core/nodes/status.ts';
import { adoptButton } from '../../core/nodes/wording.ts';
import type { Button, Reply } from '../../core/reply.ts';
import { PART_ICONS } from '../../core/status.ts';
import { count, isoTime, localTime, sentences } from '../../core/text/format.ts';
import { nodeData, nodesSummary } from '../node/summary.ts';

const REPAIR: Button = { label: 'Check and repair', command: 'edge reconcile' };

export const edgeStatus = (source: StateSource, nodes: Nodes): Command =>
  command({
    name: 'edge status',
    help: 'Show whether Caddy runs what is wanted',
    role: 'viewer',
    readOnly: true,
    run: () => edgeResult(source.state, nodes),
  });

export function edgeResult(state: State, nodes: Nodes): Result & { data: object } {
  const { condition, reason, since, reconciles, loads } = overallStatus(nodes);
  const data = { condition, reason: reason ?? null, since: isoTime(since), reconciles, loads };
  const [first] = nodes.all();
  if (first && nodes.onlyLocal) return { data, reply: loneCaddy(nodes, first) };
  return {
    data: { ...data, nodes: nodes.all().map((node) => nodeData(state, node)) },
    reply: { ...nodesSummary(state, nodes), buttons: [first ? REPAIR : { label: 'Nodes', command: 'node list' }] },
  };
}

function loneCaddy(nodes: Nodes, node: CaddyNode): Reply {
  const { condition, since, loads } = node.status();
  return {
    status: condition === 'live' ? 'ok' : 'error',
    title: `Caddy ${describeCondition(node)}`,
    rows: nodeParts(nodes, node).map(({ part, name, state, detail }) => ({
      icon: PART_ICONS[state],
      ...(part === 'caddy' ? { text: detail } : { text: name, detail }),
    })),
    footer: sentences(
      `In this state since ${localTime(since)}.`,
      loads > 0 && `Its config was loaded ${count(loads, 'time')} since the bot started.`,
    ),
    buttons: [
      condition === 'foreign' ? adoptButton(nodes, node.name) : REPAIR,
      { label: 'Upgrade…', command: 'edge upgrade' },
    ],
  };
}
