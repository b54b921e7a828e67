import type { Resolver } from '../../adapters/network/resolver.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import type { OngoingAlerts } from '../../core/alerts/ongoing.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import { Loader } from '../../core/nodes/loader.ts';
import { type CaddyNode, createNode, type NodeConnection } from '../../core/nodes/node.ts';
import { Nodes } from '../../core/nodes/nodes.ts';
import { NodeNotifier } from '../../core/nodes/notifier.ts';
import { Reconciler } from '../../core/nodes/reconciler.ts';
import type { RemoteNodes } from '../../core/nodes/remote.ts';
import type { Teardown } from '../teardown.ts';
import type { AppContext } from './context.ts';
import { connectLocalCaddy } from './local-caddy.ts';
import { retireManagedCaddy } from './managed-caddy.ts';

export async function wireNodes(
  app: AppContext,
  alerting: { alerts: Alerts; ongoing: OngoingAlerts },
  remote: RemoteNodes,
  resolver: Resolver,
  teardown: Teardown,
): Promise<Nodes> {
  const local = app.config.GATEHOUSE_LOCAL_NODE ? await connectLocalCaddy(app, resolver, teardown) : undefined;
  if (!local) await retireManagedCaddy(app);
  const nodes = nodesFrom(app, alerting, local, remote);
  teardown.add(() => {
    for (const node of nodes.all()) node.close?.();
  });
  return nodes;
}

/** The local node, if there is one, and those that are stored. */
export function nodesFrom(
  { journal, kv, clock }: Pick<AppContext, 'journal' | 'kv' | 'clock'>,
  { alerts, ongoing }: { alerts: Alerts; ongoing: OngoingAlerts },
  local: NodeConnection | undefined,
  remote: Pick<RemoteNodes, 'connect'>,
): Nodes {
  const count = {
    get onlyLocal(): boolean {
      return nodes.onlyLocal;
    },
  };
  const notifierOf = (name: string): NodeNotifier => new NodeNotifier(name, count, alerts, ongoing, clock);
  const nodeOf = (name: string, connection: NodeConnection): CaddyNode => {
    const [ownJournal, notifier] = [journal.on(name), notifierOf(name)];
    const loader = new Loader(name, connection, ownJournal, notifier, kv, clock);
    return createNode(
      name,
      connection,
      new Reconciler(name, connection.api, ownJournal, notifier, loader, clock),
      clock,
    );
  };
  const nodes: Nodes = new Nodes(local && nodeOf(LOCAL_NODE, local), (entity) =>
    nodeOf(entity.name, remote.connect(entity)),
  );
  nodes.follow(journal.state());
  if (!local) notifierOf(LOCAL_NODE).removed();
  return nodes;
}
