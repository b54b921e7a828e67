import type { Resolver } from '../../adapters/network/resolver.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import { createNode } from '../../core/nodes/node.ts';
import { Nodes } from '../../core/nodes/nodes.ts';
import type { NodeNotifier } from '../../core/nodes/notifier.ts';
import { Reconciler } from '../../core/nodes/reconciler.ts';
import type { Teardown } from '../teardown.ts';
import type { AppContext } from './context.ts';
import { connectLocalCaddy } from './local-caddy.ts';

export async function wireNodes(
  app: AppContext,
  notifier: NodeNotifier,
  resolver: Resolver,
  teardown: Teardown,
): Promise<Nodes> {
  const { journal, kv, clock } = app;
  const local = await connectLocalCaddy(app, resolver, teardown);
  const nodes = new Nodes(
    createNode(LOCAL_NODE, local, new Reconciler(local.api, journal, notifier, kv, clock), clock),
    ({ name }) => {
      throw new Error(`The node ${name} cannot be reached: this build has no SSH client.`);
    },
  );
  nodes.follow(journal.state());
  return nodes;
}
