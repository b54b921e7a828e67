import { isIP } from 'node:net';
import { enabledTargets, type Group } from '../model/group.ts';
import type { Host } from '../model/host-schema.ts';
import { endpointOf } from '../model/values/address.ts';
import { readHeaderRule } from '../model/values/headers.ts';
import { splitPlaceholders } from '../model/values/placeholders.ts';

/** Whether a target works when a name is sent in the TLS handshake, by `nameKey`. One that is not known is left out. */
export type AcceptedNames = ReadonlyMap<string, boolean>;

/** A name that works while certificates go unchecked may not work once they are checked. */
export function nameKey({ verify_tls }: Group, address: string, name: string): string {
  return `${endpointOf(address).dial} ${name} ${verify_tls ? 'verified' : 'unverified'}`;
}

/** The Host header that a group's targets get from a host, which may be a wildcard. Nothing stands for their own address. */
export function hostHeaderFor(group: Group, host: Host): string | undefined {
  const rule = host.request_headers.map(readHeaderRule).find(({ name }) => name === 'Host')?.value ?? '';
  if (/^[\w.:[\]-]+$/.test(rule)) return rule;
  const [part] = splitPlaceholders(rule);
  const preserved = part && 'placeholder' in part ? part.placeholder.startsWith('{http.request.') : group.preserve_host;
  return preserved ? host.domain : undefined;
}

/** The name that stands in for the one which HTTPS targets lack when they are given by IP address. */
export function defaultServerName(group: Group, host: Host): string | undefined {
  if (group.sni || !enabledTargets(group).every(({ address }) => isHttpsByIp(address))) return undefined;
  const name = hostHeaderFor(group, host)?.replace(/:\d+$/, '');
  return name && !isIP(name) && !name.startsWith('[') ? name : undefined;
}

export function isHttpsByIp(address: string): boolean {
  const { scheme, host } = endpointOf(address);
  return scheme === 'https' && isIP(host) !== 0;
}

/**
 * The name in the TLS handshake with a group's targets, if not their own. Caddy checks the certificate against the name
 * that it sends, so a target whose certificate is for its IP address must be sent none.
 */
export function serverNameFor(group: Group, host: Host | undefined, accepted?: AcceptedNames): string | undefined {
  const name = host && defaultServerName(group, host);
  if (!name) return group.sni || undefined;
  const known = enabledTargets(group).flatMap(({ address }) => accepted?.get(nameKey(group, address, name)) ?? []);
  return (known.length > 0 ? known.every(Boolean) : !group.verify_tls) ? name : undefined;
}
