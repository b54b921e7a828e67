import { Counter, Gauge, Registry } from 'prom-client';
import { groupBy } from '../../core/collections.ts';
import type { HealthReport } from '../../core/health/report.ts';
import type { TargetHealth } from '../../core/health/target-health.ts';
import type { NodeStatus } from '../../core/nodes/reconciler.ts';
import { type BuildInfo, isAmiss, PART_STATES, type PartStatus } from '../../core/status.ts';
import type { DiskSpace } from '../../core/system/storage.ts';

type Series = readonly [labels: Record<string, string>, value: number];

/** A registry for each scrape, so that a target which is gone leaves no series behind. */
export async function renderMetrics({
  build,
  parts,
  disks,
  health,
  edge,
  nodes,
  outboxDepth,
  backupAge,
  certificates,
}: Measurements): Promise<{ type: string; text: string }> {
  const registry = new Registry();
  const options = (name: string, help: string): { name: string; help: string; registers: Registry[] } => ({
    name: `gatehouse_${name}`,
    help,
    registers: [registry],
  });
  const gauge = (name: string, help: string, series: readonly Series[]): void => {
    // A gauge without a value would report 0, which is not the same as unknown.
    if (!series[0]) return;
    const metric = new Gauge({ ...options(name, help), labelNames: Object.keys(series[0][0]) });
    for (const [labels, value] of series) metric.set(labels, value);
  };
  const enabled = health.targets
    .filter((target) => target.enabled)
    .map((target) => ({ ...target, labels: { group: target.target_group_id, address: target.address } }));

  gauge('build_info', 'The running version.', [[{ version: build.version, commit: build.commit }, 1]]);
  gauge('all_well', '1 while /status says that all is well.', [[{}, Number(!parts.some(isAmiss))]]);
  gauge(
    'part_state',
    '1 for the state that a part of /status is in, and 0 for the others.',
    // The list has the worst first, so that is the one that counts where two share a name.
    [...groupBy(parts, ({ part }) => part)].flatMap(([part, [worst]]) =>
      PART_STATES.map((state): Series => [{ part, state }, Number(state === worst?.state)]),
    ),
  );
  gauge(
    'storage_free_bytes',
    'The room left on the disk that holds a directory.',
    disks.map(({ directory, free }) => [{ directory }, free]),
  );
  gauge(
    'target_health',
    '1 for the state that a target is in, and 0 for the others.',
    enabled.flatMap(({ labels, status }) => healthSeries(labels, status)),
  );
  gauge(
    'login_service_health',
    '1 for the state that a login service is in, and 0 for the others.',
    health.login_services.flatMap(({ address, status }) => healthSeries({ address }, status)),
  );
  gauge(
    'target_latency_seconds',
    "How long the last probe waited for the target's answer.",
    enabled.flatMap(({ labels, latency_ms }): Series[] => (latency_ms === null ? [] : [[labels, latency_ms / 1000]])),
  );
  gauge('edge_live', '1 while Caddy runs the wanted config.', [
    [{}, Number(edge.condition === 'live' && nodes.every(({ live }) => live))],
  ]);
  gauge(
    'node_live',
    '1 while a node runs the wanted config.',
    nodes.map(({ name, live }) => [{ node: name }, Number(live)]),
  );
  gauge(
    'node_waiting_changes',
    'Stored changes that a node does not run yet.',
    nodes.map(({ name, waiting }) => [{ node: name }, waiting]),
  );
  new Counter(options('reconciles_total', 'Times that Caddy was compared with what is wanted.')).inc(edge.reconciles);
  new Counter(options('loads_total', 'Configs loaded into Caddy.')).inc(edge.loads);
  gauge('outbox_depth', 'Alerts that wait to be delivered.', [[{}, outboxDepth]]);
  gauge(
    'backup_age_seconds',
    'Time since the newest good backup.',
    backupAge === undefined ? [] : [[{}, backupAge / 1000]],
  );
  gauge(
    'certificate_expiry_timestamp_seconds',
    'When the certificate that Caddy serves expires.',
    certificates.map(({ domain, notAfter }) => [{ domain }, notAfter / 1000]),
  );
  return { type: registry.contentType, text: await registry.metrics() };
}

function healthSeries(labels: Record<string, string>, status: TargetHealth['status']): Series[] {
  return ['healthy', 'unhealthy', 'unknown'].map((state) => [{ ...labels, state }, Number(state === status)]);
}

/** What `/metrics` reports. */
export interface Measurements {
  build: BuildInfo;
  parts: readonly PartStatus[];
  disks: readonly DiskSpace[];
  health: HealthReport;
  /** All nodes as one. */
  edge: Pick<NodeStatus, 'condition' | 'reconciles' | 'loads'>;
  /** Empty while there is only the local one. */
  nodes: { name: string; live: boolean; waiting: number }[];
  outboxDepth: number;
  /** Milliseconds since the newest good backup. */
  backupAge: number | undefined;
  certificates: { domain: string; notAfter: number }[];
}
