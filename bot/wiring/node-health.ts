import type { OngoingAlerts } from '../../core/alerts/ongoing.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { SECOND } from '../../core/clock.ts';
import type { HostUptime } from '../../core/health/host-uptime.ts';
import type { Incidents } from '../../core/health/incidents.ts';
import { KeepAlive } from '../../core/health/keep-alive.ts';
import { HealthMonitor } from '../../core/health/monitor.ts';
import type { ProxyErrors } from '../../core/health/proxy-errors.ts';
import { ServerNames } from '../../core/health/server-names.ts';
import { SitePorts } from '../../core/health/site-ports.ts';
import { SlowNodeAlert } from '../../core/health/slow-node.ts';
import { Steering } from '../../core/health/steering.ts';
import { Jobs } from '../../core/jobs.ts';
import { stateOn } from '../../core/model/placement.ts';
import type { State } from '../../core/model/state.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { PartStatus } from '../../core/status.ts';
import type { AppContext } from './context.ts';

export interface NodeHealth {
  monitor: HealthMonitor;
  status(): PartStatus[];
  /** Ends its alerts. */
  removed(): void;
  /** Resolves once Caddy has been asked for its pool. */
  start(): Promise<void>;
  stop(): Promise<void>;
}

interface Shared {
  changes: Changes;
  incidents: Incidents;
  hostUptime: HostUptime;
  proxyErrors: ProxyErrors;
  ongoing: OngoingAlerts;
}

/** The parts of health that exist once for each node. Each sees only the node's own part of the state. */
export function wireNodeHealth(
  { kv, clock, log }: AppContext,
  node: CaddyNode,
  { changes, incidents, hostUptime, proxyErrors, ongoing }: Shared,
): NodeHealth {
  const { name } = node;
  const ownChanges = {
    get state(): State {
      return stateOn(changes.state, name);
    },
    onChange: (listener: (state: State) => void) => changes.onChange(listener),
    reconcile: () => changes.reconcile([node]),
  };
  const jobs = new Jobs(clock, log);
  let stopped = false;

  const monitor = new HealthMonitor(node, incidents, hostUptime, clock, new KeepAlive(node, ownChanges, clock, log));
  const steering = new Steering(incidents, monitor, node, ownChanges, clock, log);
  const ports = new SitePorts(node, monitor, ongoing, clock);
  const slowness = new SlowNodeAlert(monitor, ongoing, clock);

  node.judgeTargetsWith((target) => {
    const { history, caddyFailures } = monitor.target(target) ?? {};
    const failedLately = caddyFailures !== undefined && clock.now() < caddyFailures.expiresAt;
    return failedLately || history?.down !== undefined || history?.last?.cause !== undefined;
  });

  const serverNames = new ServerNames(node, kv, (target) => incidents.openFor({ ...target, node: name })?.cause);
  node.beforeDelivery((next) => serverNames.prepare(next));
  async function reviewServerNames(): Promise<void> {
    if (monitor.away || !(await serverNames.review(ownChanges.state)) || stopped) return;
    monitor.follow(ownChanges.state);
    await ownChanges.reconcile();
  }

  let loads = 0;
  /** A remote node comes back, and takes a change, at moments of its own. */
  async function keepUp(): Promise<void> {
    if (!monitor.away && loads === node.status().loads) return;
    loads = node.status().loads;
    await monitor.refresh();
  }

  const startedAt = clock.now();
  node.log?.onProxyEvent((event) => {
    proxyErrors.add(name, event);
    if (event.at >= startedAt) monitor.onLogEvent(event);
  });

  return {
    monitor,
    status: () => ports.parts(),
    removed() {
      ports.removed();
      slowness.removed();
    },
    async start() {
      await jobs.every(5 * SECOND, "review Caddy's pool", () => monitor.review());
      if (stopped) return;
      if (name !== LOCAL_NODE) {
        void jobs.every(SECOND, `keep up with ${name}`, keepUp);
        void jobs.every(5 * SECOND, `try the ports of ${name}`, () => ports.review());
        void jobs.every(5 * SECOND, `see whether ${name} is too slow`, () => slowness.review());
      }
      void jobs.every(10 * SECOND, 'try server names on HTTPS targets', reviewServerNames);
      steering.start(jobs);
    },
    stop() {
      stopped = true;
      monitor.stop();
      steering.stop();
      return jobs.stop();
    },
  };
}
