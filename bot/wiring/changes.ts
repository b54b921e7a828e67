import { nodeCron } from '../../adapters/cron/cron.ts';
import type { Resolver } from '../../adapters/network/resolver.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import { refuseBadSchedules } from '../../core/backup/schedule.ts';
import { refuseUnissuable } from '../../core/certificates/guard.ts';
import { Changes } from '../../core/changes/changes.ts';
import { refusalsOf } from '../../core/changes/guards.ts';
import { MINUTE, SECOND } from '../../core/clock.ts';
import { refuseImpossibleCrowdSec } from '../../core/crowdsec/crowdsec.ts';
import { type Nodes, nodeParts, onlyNode } from '../../core/nodes/node.ts';
import { configProblemsPart, type NodeNotifier } from '../../core/nodes/notifier.ts';
import { expireMaintenance } from '../../core/routing/maintenance.ts';
import { refuseOwnListeners } from '../../core/routing/own-listeners.ts';
import { refuseIgnoredTimeouts } from '../../core/routing/timeout-guard.ts';
import { refuseUnenforceable } from '../../core/security/guard.ts';
import { expireSwitches } from '../../core/security/switch-expiry.ts';
import type { AppContext, Service } from './context.ts';
import type { CrowdSecLink } from './crowdsec-link.ts';
import { watchManaged } from './managed-caddy.ts';

export interface WiredChanges extends Service {
  changes: Changes;
}

/** The write path with its guards, and the timers that keep the nodes in step with it. */
export function wireChanges(
  { config, db, journal, clock }: AppContext,
  nodes: Nodes,
  notifier: NodeNotifier,
  crowdsec: CrowdSecLink,
  resolver: Resolver,
): WiredChanges {
  const api = { what: "Gatehouse's own API", ...config.GATEHOUSE_API_LISTEN, privileged: true };
  const nodeGuards = nodes.flatMap(({ ownListeners, features }) => [
    refuseOwnListeners(() => [...ownListeners, ...crowdsec.ownListeners(), api], resolver),
    refuseUnissuable(features, config.GATEHOUSE_ACME_CA !== undefined),
    refuseUnenforceable(features),
    refuseIgnoredTimeouts(features),
  ]);
  const guards = [...nodeGuards, refuseBadSchedules(nodeCron), refuseImpossibleCrowdSec(crowdsec.setupProblem)];
  const changes = new Changes(journal, db.transaction, onlyNode(nodes), guards, clock);

  let problems: string[] = [];

  /** While nothing is edited, a listener can move onto a target, and Caddy can lose a module. */
  async function checkStoredConfig(): Promise<void> {
    const features = await Promise.all(nodes.map((node) => node.features.refresh()));
    if (!features.every(Boolean)) return;
    problems = await refusalsOf(nodeGuards, changes.state);
    notifier.configProblems(problems);
  }

  return {
    changes,
    status: () => [...nodes.flatMap(nodeParts), ...configProblemsPart(problems)],
    stop: () => changes.settled(),
    start(jobs) {
      void jobs.every(10 * MINUTE, 'check the stored config against this machine', checkStoredConfig);
      void jobs.every(
        10 * SECOND,
        'see whether the config is mended',
        () => problems.length > 0 && checkStoredConfig(),
      );
      for (const { managed } of nodes) if (managed) watchManaged(managed, jobs, () => changes.reconcile(), notifier);
      return jobs.every(5 * SECOND, 'reconcile', () => changes.reconcile());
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
