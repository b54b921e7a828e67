import { sampleName } from '../routing/domain.ts';
import type { Group } from '../routing/model.ts';
import { readHeaderRule } from '../routing/options.ts';
import { servedBy, usersOf } from '../routing/usage.ts';
import type { State } from '../state/state.ts';
import { milliseconds } from '../text/values.ts';
import type { ProbeSpec } from './signals.ts';
import type { Schedule } from './watch.ts';

/** The Host header that a check of this group sends, so that it meets the same site as a visitor. */
export function checkHost(state: State, group: Group): string | undefined {
  const host = servedBy(state, group.name)[0] ?? usersOf(state, group.name)[0];
  const overridden = host?.request_headers.map(readHeaderRule).find(({ name }) => name === 'Host')?.value;
  if (overridden && /^[\w.:[\]-]+$/.test(overridden)) return overridden;
  return host && group.preserve_host ? sampleName(host.domain) : undefined;
}

export function probeSpec(state: State, group: Group, address: string): ProbeSpec {
  const { verify_tls: verifyTls, method, path, expect, body, timeout } = group;
  const host = checkHost(state, group);
  return { address, host, verifyTls, method, path: path || '/', expect, body, timeout: milliseconds(timeout) };
}

export function scheduleOf(state: State, group: Group, address: string): Schedule | undefined {
  return group.probe ? { spec: probeSpec(state, group, address), interval: milliseconds(group.interval) } : undefined;
}
