import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { stateOn } from '../../core/model/placement.ts';
import { fingerprintOf } from '../../core/model/values/node-address.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { describeCondition, isUpToDate } from '../../core/nodes/status.ts';
import type { Button } from '../../core/reply.ts';
import { capitalised, localTime, sentences, shortList } from '../../core/text/format.ts';
import { fieldsFrom } from '../host/card.ts';
import { findNode, knownNode } from './arguments.ts';
import { nextSteps } from './next-steps.ts';
import { nodeData } from './summary.ts';

export const nodeShow = (source: StateSource, nodes: Nodes): Command =>
  command({
    name: 'node show',
    help: "Show a node's state, its hosts and how it is reached",
    role: 'viewer',
    readOnly: true,
    args: { name: knownNode(nodes) },
    run({ name }) {
      const { state } = source;
      const node = findNode(nodes, name);
      const entity = state.node.get(name);
      const { reason, since } = node.status();
      const last = node.lastChange();
      const editing: Button[] = [
        { label: 'Edit', command: 'node set', args: { name } },
        { label: 'Remove', style: 'danger', command: 'node remove', args: { name } },
      ];
      return {
        data: nodeData(state, node),
        reply: {
          status: isUpToDate(node) ? 'ok' : 'error',
          title: `${name} ${describeCondition(node)}`,
          text: sentences(reason && `${capitalised(reason)}.`, node.describe()),
          fields: fieldsFrom({
            Hosts: shortList([...stateOn(state, name).host.keys()].sort(), 10) || 'None',
            'Runs changes up to': last !== undefined && `#${last}`,
            Waiting: shortList(node.waitingChanges().map((id) => `#${id}`)),
            'Host key': entity && fingerprintOf(entity.host_key),
            'Admin API': entity?.admin,
            Directory: entity && (entity.dir || 'None'),
          }),
          footer: `In this state since ${localTime(since)}.`,
          back: { command: 'node list' },
          buttons: [
            ...nextSteps(nodes, node),
            { label: 'Check and repair', command: 'edge reconcile' },
            ...(entity ? editing : []),
          ],
        },
      };
    },
  });
