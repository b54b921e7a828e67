import { memoize } from '../collections.ts';
import { enabledTargets, type Group } from '../model/group.ts';
import { hostsOfGroup, servedBy } from '../model/host-lookup.ts';
import type { State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import { sampleName } from '../model/values/domain.ts';
import { readHeaderRule } from '../model/values/headers.ts';
import type { ProbeSpec } from '../nodes/probe.ts';
import { milliseconds } from '../text/values.ts';
import { hostAskedAbout } from './watched.ts';

export interface ProbeSchedule {
  spec: ProbeSpec;
  interval: number;
}

/** The Host header that a check of this group sends, so that it meets the same site as a visitor. */
export function checkHostHeader(state: State, group: Group): string | undefined {
  const host = servedBy(state, group.name)[0] ?? hostsOfGroup(state, group.name)[0];
  const overridden = host?.request_headers.map(readHeaderRule).find(({ name }) => name === 'Host')?.value;
  if (overridden && /^[\w.:[\]-]+$/.test(overridden)) return overridden;
  return host && group.preserve_host ? sampleName(host.domain) : undefined;
}

/** Every change to the state asks again for each target's. */
const timesOf = memoize(({ interval, timeout }: Group) => ({
  interval: milliseconds(interval),
  timeout: milliseconds(timeout),
}));

export function probeSpec(state: State, group: Group, address: string): ProbeSpec {
  const { verify_tls: verifyTls, method, path, expect, body } = group;
  const site = hostAskedAbout(state, group.name);
  const forwardedFrom = site && `${site.tls === 'off' ? 'http' : 'https'}://${sampleName(site.domain)}`;
  // Caddy passes the visitor's Host on to a login service, except over HTTPS.
  const host = site && !endpointOf(address).https ? sampleName(site.domain) : checkHostHeader(state, group);
  return {
    address,
    host,
    forwardedFrom,
    verifyTls,
    method,
    path: path || '/',
    expect,
    body,
    timeout: timesOf(group).timeout,
  };
}

export function probeScheduleOf(state: State, group: Group, address: string): ProbeSchedule | undefined {
  return group.probe ? { spec: probeSpec(state, group, address), interval: timesOf(group).interval } : undefined;
}

/** Many times quicker than a deep comparison, which counts with thousands of targets. */
export function isSameSchedule(one: ProbeSchedule | undefined, other: ProbeSchedule | undefined): boolean {
  if (!one || !other) return one === other;
  const fields = Object.keys(one.spec) as (keyof ProbeSpec)[];
  return one.interval === other.interval && fields.every((field) => one.spec[field] === other.spec[field]);
}

/**
 * Whether Caddy runs the group's check too, and keeps traffic off the targets that fail it. It does so only
 * where it is sure to judge as the probe does: it knows one code or class, only GET in older versions,
 * and those follow redirects.
 */
export function caddyRunsCheck(group: Group): boolean {
  const judgedAlike = group.method === 'GET' && /^[245](\d\d|xx)$/.test(group.expect);
  return group.path !== '' && judgedAlike && enabledTargets(group).length > 1;
}
