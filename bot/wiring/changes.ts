import { nodeCron } from '../../adapters/cron/cron.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import type { OngoingAlerts } from '../../core/alerts/ongoing.ts';
import { refuseBadSchedules } from '../../core/backup/schedule.ts';
import { refuseUnissuable } from '../../core/certificates/guard.ts';
import { Changes } from '../../core/changes/changes.ts';
import { ConfigProblems } from '../../core/changes/config-problems.ts';
import { NodeGuards } from '../../core/changes/node-guards.ts';
import { type Cancel, MINUTE, SECOND } from '../../core/clock.ts';
import { refuseImpossibleCrowdSec } from '../../core/crowdsec/crowdsec.ts';
import { banFilesProblem } from '../../core/crowdsec/enforcer.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { Network } from '../../core/nodes/listeners.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { isUpToDate, partsOfNodes } from '../../core/nodes/status.ts';
import { expireMaintenance } from '../../core/routing/maintenance.ts';
import { listenersAround } from '../../core/routing/node-listeners.ts';
import { refuseOwnListeners } from '../../core/routing/own-listeners.ts';
import { refuseIgnoredTimeouts } from '../../core/routing/timeout-guard.ts';
import { refuseUnenforceable } from '../../core/security/guard.ts';
import { expireSwitches } from '../../core/security/switch-expiry.ts';
import { refuseLosingSshKey } from '../../core/system/ssh-key.ts';
import type { AppContext, Service } from './context.ts';
import type { CrowdSecLink } from './crowdsec-link.ts';

export interface WiredChanges extends Service {
  changes: Changes;
  nodeGuards: NodeGuards;
}

/** The write path with its guards, and the timers that keep the nodes in step with it. */
export function wireChanges(
  { config, db, journal, clock, log }: AppContext,
  nodes: Nodes,
  ongoing: OngoingAlerts,
  crowdsec: Pick<CrowdSecLink, 'ownListeners' | 'coverageProblem'>,
  resolver: Network,
): WiredChanges {
  const api = { what: "Gatehouse's own API", ...config.GATEHOUSE_API_LISTEN, privileged: true };
  const bot = { listeners: () => [...crowdsec.ownListeners(), api], network: resolver };
  const nodeGuards = new NodeGuards(nodes, (node, state) => [
    refuseOwnListeners(() => listenersAround(node, nodes.all(), bot, state), node.network ?? resolver),
    refuseUnissuable(node.features, config.GATEHOUSE_ACME_CA !== undefined),
    refuseUnenforceable(node.features),
    refuseIgnoredTimeouts(node.features),
    ...(node.name === LOCAL_NODE ? [] : [refuseImpossibleCrowdSec(() => banFilesProblem(node))]),
  ]);
  const guards = [
    nodeGuards.guard,
    refuseBadSchedules(nodeCron),
    refuseImpossibleCrowdSec(crowdsec.coverageProblem),
    refuseLosingSshKey,
  ];
  const changes = new Changes(journal, db.transaction, nodes, guards, clock);
  const problems = new ConfigProblems(nodes, nodeGuards, ongoing);

  /** What was stored while there was no node, or for a local one that is off now, is live once another runs it all. */
  function settleForLocal(): void {
    const local = journal.on(LOCAL_NODE);
    if (!nodes.get(LOCAL_NODE) && nodes.all().some(isUpToDate) && local.waiting().length > 0)
      local.markLive(local.waiting());
  }

  // A node that comes back, or is lost, does not wait for the timer.
  const followLink = (node: CaddyNode): Cancel =>
    node.link?.onChange(
      () =>
        void changes.reconcile([node]).catch((err: unknown) => log.error({ err }, `Failed to reconcile ${node.name}`)),
    ) ?? (() => undefined);
  let stopFollowing: Cancel | undefined;

  return {
    changes,
    nodeGuards,
    status: () => [...partsOfNodes(nodes), ...problems.status()],
    stop() {
      stopFollowing?.();
      return changes.settled();
    },
    start(jobs) {
      stopFollowing = nodes.each(followLink);
      const check = (): Promise<void> => problems.check(changes.state);
      void jobs.every(10 * MINUTE, 'check the stored config against this machine', check);
      void jobs.every(10 * SECOND, 'see whether the config is mended', () => problems.unsettled && check());
      return jobs.every(5 * SECOND, 'reconcile', () => changes.reconcile().then(settleForLocal));
    },
  };
}

/** Ends what was changed for a set time. */
export function expiryService({ journal, clock }: AppContext, changes: Changes, alerts: Alerts): Service {
  return {
    start(jobs) {
      void jobs.every(SECOND, 'put timed switches back', () => expireSwitches(changes, alerts, clock, journal));
      void jobs.every(SECOND, 'end timed maintenance', () => expireMaintenance(changes, alerts, clock, journal));
    },
  };
}
