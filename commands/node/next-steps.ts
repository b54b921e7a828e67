import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { adoptButton, trustButton } from '../../core/nodes/wording.ts';
import type { Button } from '../../core/reply.ts';

/** What an admin is likely to do next with a node in this condition. */
export function nextSteps(nodes: Nodes, node: CaddyNode | undefined): Button[] {
  if (!node) return [];
  const { name } = node;
  const { condition, otherHostKey } = node.status();
  return [
    ...(condition === 'foreign' ? [adoptButton(nodes, name)] : []),
    ...(otherHostKey ? [trustButton(name)] : []),
    ...(name === LOCAL_NODE ? [] : [{ label: 'Test', command: 'node test', args: { name } }]),
  ];
}
