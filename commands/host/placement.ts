import { z } from 'zod';
import type { Argument } from '../../core/chat/command.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { ALL_NODES, placement } from '../../core/model/values/node-address.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { listOf } from '../../core/text/values.ts';
import { inWords, option } from '../arguments.ts';

const names = listOf(z.string())
  .refine((given) => given.length > 0, 'Give all, or at least one node.')
  .pipe(placement);

export function placementOption(nodes: Nodes): Argument<string[] | undefined> {
  return {
    ...option(names, 'The nodes that serve it, with commas, or all. Default: all'),
    label: 'Nodes',
    question: 'Which nodes should serve it?',
    complete: () => [ALL_NODES, ...nodes.all().map(({ name }) => name)],
    describe: inWords({ [ALL_NODES]: 'All nodes' }),
    listed: () => !nodes.onlyLocal,
  };
}

export function describePlacement(host: Host): string {
  return host.nodes.join(', ') || ALL_NODES;
}
