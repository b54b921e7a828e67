import { memoize } from '../collections.ts';
import { enabledTargets, type Group } from '../model/group.ts';
import { hostsOfGroup, servedBy } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import type { State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import { sampleName } from '../model/values/domain.ts';
import type { ProbeSpec } from '../nodes/probe.ts';
import { type AcceptedNames, hostHeaderFor, isHttpsByIp, serverNameFor } from '../nodes/server-name.ts';
import { milliseconds } from '../text/values.ts';
import { hostAskedAbout } from './watched.ts';

export interface ProbeSchedule {
  spec: ProbeSpec;
  interval: number;
}

/** The host that a check of this group poses as, so that it meets the same site as a visitor. */
function checkedHost(state: State, { name }: Group): Host | undefined {
  return servedBy(state, name)[0] ?? hostsOfGroup(state, name)[0];
}

export function checkHostHeader(state: State, group: Group, host = checkedHost(state, group)): string | undefined {
  const header = host && hostHeaderFor(group, host);
  return header && sampleName(header);
}

/** What a check asks a target for. A group's own targets share their base path. */
export function checkPath({ path, targets }: Group, address = targets[0]?.address ?? ''): string {
  return endpointOf(address).basePath + (path || '/');
}

/** Every change to the state asks again for each target's. */
const timesOf = memoize(({ interval, timeout }: Group) => ({
  interval: milliseconds(interval),
  timeout: milliseconds(timeout),
}));

export function probeSpec(state: State, group: Group, address: string, names?: AcceptedNames): ProbeSpec {
  const { verify_tls: verifyTls, method, expect, body } = group;
  const host = checkedHost(state, group);
  // In a swap, the address may be of another kind than the group's targets.
  const name = serverNameFor(group, isHttpsByIp(address) ? host : undefined, names);
  const site = hostAskedAbout(state, group.name);
  return {
    address,
    // Caddy passes the visitor's Host on to a login service, except over HTTPS.
    host:
      site && endpointOf(address).scheme !== 'https' ? sampleName(site.domain) : checkHostHeader(state, group, host),
    forwardedFrom: site && `${site.tls === 'off' ? 'http' : 'https'}://${sampleName(site.domain)}`,
    serverName: name && sampleName(name),
    verifyTls,
    method,
    path: checkPath(group, address),
    expect,
    body,
    timeout: timesOf(group).timeout,
  };
}

export function probeScheduleOf(
  state: State,
  group: Group,
  address: string,
  names?: AcceptedNames,
): ProbeSchedule | undefined {
  return group.probe ? { spec: probeSpec(state, group, address, names), interval: timesOf(group).interval } : undefined;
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
