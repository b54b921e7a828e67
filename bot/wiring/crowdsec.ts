import type { Changes } from '../../core/changes/changes.ts';
import { SECOND } from '../../core/clock.ts';
import { BanCache } from '../../core/crowdsec/ban-cache.ts';
import { Bans } from '../../core/crowdsec/bans.ts';
import { CrowdSec } from '../../core/crowdsec/crowdsec.ts';
import { crowdSecParts, diagnoseCrowdSec } from '../../core/crowdsec/diagnostics.ts';
import { BanEnforcer } from '../../core/crowdsec/enforcer.ts';
import { CrowdSecNotifier } from '../../core/crowdsec/notifier.ts';
import { Presets } from '../../core/crowdsec/presets.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Check } from '../../core/status.ts';
import type { WiredAlerting } from './alerting.ts';
import type { AppContext, Service } from './context.ts';
import type { CrowdSecLink } from './crowdsec-link.ts';

export interface WiredCrowdSec extends Service {
  crowdsec: CrowdSec;
  bans: Bans;
  presets: Presets;
  diagnoseCrowdSec: () => Promise<Check[]>;
}

export function wireCrowdSec(
  { db, kv, clock, log }: AppContext,
  { api, hub, managed, setupProblem, coverageProblem }: CrowdSecLink,
  nodes: Nodes,
  changes: Changes,
  { alerts, ongoing }: WiredAlerting,
): WiredCrowdSec {
  const banCache = new BanCache(api, clock, log);
  const enforcer = new BanEnforcer(nodes, changes, kv, clock);
  const notifier = new CrowdSecNotifier(alerts, ongoing, kv, db.transaction, clock);
  const crowdsec = new CrowdSec({
    source: changes,
    instance: managed,
    setupProblem,
    coverageProblem,
    banCache,
    enforcer,
    notifier,
    clock,
    log,
  });
  const bans = new Bans(crowdsec, api, banCache);
  return {
    crowdsec,
    bans,
    presets: new Presets(crowdsec, hub, managed),
    diagnoseCrowdSec: () => diagnoseCrowdSec(crowdsec, managed, api, bans),
    status: () => crowdSecParts(crowdsec, bans),
    start: (jobs) => void jobs.every(SECOND, "follow CrowdSec's decisions", () => crowdsec.reconcile()),
    stop() {
      const closed = crowdsec.close();
      // A pull under way would hold up the exit.
      api.close();
      return closed;
    },
  };
}
