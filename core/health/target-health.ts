import type { State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import { describeCause } from '../nodes/probe.ts';
import { problemsByNode } from '../nodes/problems.ts';
import { targetsOutOfRotation } from '../nodes/rotation.ts';
import { findTarget } from '../routing/groups.ts';
import { isoTime } from '../text/format.ts';
import { caddyRunsCheck } from './check.ts';
import type { HealthMonitor } from './monitor.ts';
import type { NodeMonitors } from './node-monitors.ts';
import { type TargetRef, targetKey } from './subjects.ts';
import { type Verdict, WORST_FIRST } from './verdict.ts';
import { isLoginService } from './watched.ts';

/** What one node, or all together, see of a target. The field names are public: scripts read them. */
export interface TargetReading {
  status: Verdict['status'];
  /** Why it is not healthy. */
  reason: string | null;
  /** Whether Caddy gives it requests. Null where that is up to a check that Caddy runs. */
  in_rotation: boolean | null;
  last_status_code: number | null;
  last_error: string | null;
  last_checked_at: string | null;
  latency_ms: number | null;
  num_requests: number;
  num_fails: number;
}

export interface TargetHealth extends TargetReading {
  target_id: string;
  target_group_id: string;
  address: string;
  host: string;
  port: number;
  weight: number;
  enabled: boolean;
  /** Present where there are several nodes. The other fields then have the worst of these, and the sum of the counts. */
  nodes?: NodeReading[];
}

type NodeReading = TargetReading & { node: string };

export function healthOf(state: State, monitors: NodeMonitors, target: TargetRef): TargetHealth {
  const { address } = target;
  const login = isLoginService(target);
  const { weight, enabled } = login ? { weight: 1, enabled: true } : findTarget(state, target.group, address);
  const { host, port } = endpointOf(address);
  const identity = {
    target_id: targetKey(target),
    target_group_id: login ? '' : target.group,
    address,
    host,
    port,
    weight,
    enabled,
  };
  const watching = enabled ? monitors.having(target.group) : [];
  if (!monitors.several) return { ...identity, ...readingOf(watching[0], target, enabled) };
  const nodes = watching.map((monitor) => ({ node: monitor.node.name, ...readingOf(monitor, target, enabled) }));
  return { ...identity, ...(joined(nodes) ?? readingOf(undefined, target, enabled)), nodes };
}

function readingOf(monitor: HealthMonitor | undefined, target: TargetRef, enabled: boolean): TargetReading {
  const monitored = monitor?.target(target);
  const unwatched: Verdict = { status: 'unknown', reason: enabled ? 'no node serves it' : 'disabled' };
  const verdict = (monitored && monitor?.verdict(monitored)) ?? unwatched;
  const last = monitored?.probing ? monitored.history.last : undefined;
  const counters = monitored && monitor?.node.pool.entry(monitored.dial);
  return {
    status: verdict.status,
    reason: verdict.status === 'healthy' ? null : verdict.reason,
    in_rotation: monitor ? inRotation(monitor, target) : enabled && null,
    last_status_code: last?.status ?? null,
    last_error: verdict.status === 'unhealthy' ? verdict.reason : last?.cause ? describeCause(last.cause) : null,
    last_checked_at: isoTime(last?.at),
    latency_ms: last?.status === undefined ? null : Math.round(last.latency * 10) / 10,
    num_requests: counters?.requests ?? 0,
    num_fails: counters?.fails ?? 0,
  };
}

function inRotation({ state, node }: HealthMonitor, { group: name, address }: TargetRef): boolean | null {
  const group = state.group.get(name);
  if (!group) return true;
  if (caddyRunsCheck(group)) return null;
  return !targetsOutOfRotation(group, node.outOfRotation()).some((target) => target.address === address);
}

function joined(nodes: readonly NodeReading[]): TargetReading | undefined {
  const ranked = nodes.toSorted((a, b) => WORST_FIRST.indexOf(a.status) - WORST_FIRST.indexOf(b.status));
  if (!ranked[0]) return undefined;
  const { node: _, ...worst } = ranked[0];
  return {
    ...worst,
    reason: problemsByNode(ranked.map(({ node, reason }) => ({ node, problem: reason ?? undefined }))) ?? null,
    in_rotation: worst.in_rotation && nodes.every(({ in_rotation }) => in_rotation),
    num_requests: nodes.reduce((sum, { num_requests }) => sum + num_requests, 0),
    num_fails: nodes.reduce((sum, { num_fails }) => sum + num_fails, 0),
  };
}
