import { LOCAL_NODE } from '../model/values/node-address.ts';
import type { PartState, PartStatus } from '../status.ts';
import { capitalised, sentences } from '../text/format.ts';
import { oldVersionParts } from './features.ts';
import type { CaddyNode } from './node.ts';
import type { Nodes } from './nodes.ts';
import type { NodeCondition, NodeStatus } from './reconciler.ts';
import { caddyOn, nodeButton } from './wording.ts';

const CONDITION_WORDS: Record<NodeCondition, string> = {
  starting: 'is starting',
  live: 'runs the wanted config',
  unreachable: 'is unreachable',
  foreign: 'runs a foreign config',
  refused: 'refuses the wanted config',
};

/** Worst first. */
const CONDITIONS: readonly NodeCondition[] = ['unreachable', 'refused', 'foreign', 'starting', 'live'];

export const NO_NODE = 'No node serves the hosts';

/** Whether it runs all that is stored. One that is busy with a slow load is `live`, and yet behind. */
export function isUpToDate(node: CaddyNode): boolean {
  return node.status().condition === 'live' && node.waitingChanges().length === 0;
}

export function stateOf(node: CaddyNode): PartState {
  return isUpToDate(node) ? 'ok' : node.status().condition === 'live' ? 'warning' : 'down';
}

export function describeCondition(node: CaddyNode): string {
  const { condition } = node.status();
  return condition === 'live' && !isUpToDate(node) ? 'is still loading a change' : CONDITION_WORDS[condition];
}

/** Why it does not run the wanted config, if that is known. */
export function problemOf(node: CaddyNode): string | undefined {
  return node.status().reason ?? (node.waitingChanges().length > 0 ? 'it is still loading a change' : undefined);
}

/** Why a stored change waits on a node. */
export function reasonToWait({ condition, reason }: NodeStatus): string {
  if (condition === 'unreachable') return `Caddy is unreachable (${reason})`;
  if (condition === 'refused') return `Caddy refuses its config (${reason})`;
  return reason ?? 'it has not answered yet';
}

/** All nodes as one, for scripts and metrics that know of one Caddy: the worst condition, and the sums. */
export function overallStatus(nodes: Nodes): Pick<NodeStatus, 'condition' | 'reason' | 'reconciles' | 'loads'> & {
  since: number | undefined;
} {
  const all = nodes.all().map((node) => node.status());
  const [worst] = all.toSorted((a, b) => CONDITIONS.indexOf(a.condition) - CONDITIONS.indexOf(b.condition));
  const sum = (field: 'reconciles' | 'loads'): number => all.reduce((total, status) => total + status[field], 0);
  const { condition, reason, since } = worst ?? { condition: 'unreachable', reason: 'there is no node' };
  return { condition, reason, since, reconciles: sum('reconciles'), loads: sum('loads') };
}

/** What `/status` says about the nodes. */
export function partsOfNodes(nodes: Nodes): PartStatus[] {
  if (nodes.all().length > 0) return nodes.all().flatMap((node) => nodeParts(nodes, node));
  return [
    {
      part: 'caddy',
      name: NO_NODE,
      state: 'down',
      detail: 'GATEHOUSE_LOCAL_NODE is off, and no other node has joined.',
      critical: true,
      button: { label: 'Nodes', command: 'node list' },
      instruction: 'To add one, run /node add.',
    },
  ];
}

export function nodeParts(nodes: Nodes, node: CaddyNode): PartStatus[] {
  const { condition, reason } = node.status();
  const caddy = caddyOn(nodes, node.name);
  const adopt = nodes.onlyLocal ? '/edge adopt' : `/edge adopt node=${node.name}`;
  const own: PartStatus = {
    part: 'caddy',
    name: `${caddy}: ${condition}`,
    ...(!nodes.onlyLocal && { node: node.name }),
    state: stateOf(node),
    detail: sentences(reason && `${capitalised(reason)}.`, node.describe()) ?? '',
    critical: isFailing(node) && (node.name === LOCAL_NODE || nodes.all().every(isFailing)),
    title: `${caddy} ${describeCondition(node)}`,
    button: nodeButton(nodes, node.name, 'Caddy'),
    instruction: condition === 'foreign' ? `To adopt it, run ${adopt}.` : undefined,
  };
  const oldVersion = oldVersionParts(node.features, caddy);
  return [own, ...oldVersion, ...(node.name === LOCAL_NODE ? unsharedParts(node) : withoutDirectory(node))];
}

/** Gatehouse counts as failing when this is so of its own Caddy or of all. One remote node's trouble is no reason to restart it. */
function isFailing(node: CaddyNode): boolean {
  const { condition } = node.status();
  return condition === 'unreachable' || condition === 'refused';
}

function withoutDirectory({ name, log }: CaddyNode): PartStatus[] {
  if (log) return [];
  return [
    {
      part: 'caddy_log',
      node: name,
      name: `${name} shares no directory`,
      state: 'limited',
      detail: 'Give it one for faster alerts, logs, traffic figures and bans.',
      button: { label: `Edit ${name}`, command: 'node set', args: { name } },
    },
  ];
}

function unsharedParts({ log, storage }: CaddyNode): PartStatus[] {
  const parts = [
    !log && {
      part: 'caddy_log',
      name: "Caddy's log is not shared",
      detail: 'Set CADDY_LOG_DIR for faster alerts, logs, traffic figures and alerts about 5xx answers.',
    },
    !storage && {
      part: 'caddy_data',
      name: "Caddy's data is not shared",
      detail: 'Set CADDY_DATA_DIR to have certificates in backups.',
    },
  ];
  return parts.flatMap((part) => (part ? { ...part, state: 'limited' } : []));
}
