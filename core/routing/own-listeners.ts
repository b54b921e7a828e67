import ipaddr from 'ipaddr.js';
import type { Guard } from '../changes/guards.ts';
import { Refusal } from '../errors.ts';
import type { Edit } from '../model/edits.ts';
import { endpointOf, parseAddress } from '../model/values/address.ts';
import type { Network, OwnListener } from '../nodes/listeners.ts';

/** Refuses new targets that lead back into Caddy or Gatehouse, by comparing where names really point. */
export function refuseOwnListeners(listeners: () => readonly OwnListener[], network: Network): Guard {
  return async (edits) => {
    const own = listeners();
    for (const address of edits.flatMap(newAddresses)) {
      const { host, port } = endpointOf(address);
      for (const listener of own.filter((candidate) => candidate.port === port)) {
        const reached = (await addressesOf(host, network)).flatMap((ip) => (isUnspecified(ip) ? LOOPBACK : ip));
        if (reached.length === 0 && listener.privileged) {
          throw new Refusal(
            'conflict',
            `${host} does not resolve here, so ${address} could be ${listener.what}. Give its IP address.`,
          );
        }
        if (host === listener.host || reached.some(await listensOn(listener, network))) {
          throw new Refusal(
            'conflict',
            `${address} is ${listener.what}, and no route may lead there. Give the app's own address.`,
          );
        }
      }
    }
  };
}

const LOOPBACK = ['127.0.0.1', '::1'];

/** The addresses that Caddy would dial after this edit, and did not before. */
function newAddresses({ kind, before, after }: Edit): string[] {
  const added = <Value>(
    from: Value | undefined,
    to: Value | undefined,
    addresses: (entity: Value) => string[],
  ): string[] => {
    const known = new Set(from ? addresses(from) : []);
    return to ? addresses(to).filter((address) => !known.has(address)) : [];
  };
  if (kind === 'group') return added(before, after, ({ targets }) => targets.map(({ address }) => address));
  if (kind === 'host')
    return added(before, after, ({ auth_url }) => (auth_url ? [parseAddress(new URL(auth_url).origin)] : []));
  return [];
}

async function listensOn({ host }: OwnListener, network: Network): Promise<(ip: string) => boolean> {
  const bound = await addressesOf(host || '0.0.0.0', network);
  if (!bound.some(isUnspecified)) return (ip) => bound.includes(ip);
  const local = network.localAddresses().map(canonical);
  return (ip) => local.includes(ip) || ipaddr.parse(ip).range() === 'loopback';
}

async function addressesOf(host: string, network: Network): Promise<string[]> {
  if (ipaddr.isValid(host)) return [canonical(host)];
  // Some resolvers know these names and some do not, and Caddy's need not be ours.
  if (/(^|\.)localhost$/.test(host)) return LOOPBACK;
  return (await network.resolve(host)).map(canonical);
}

function canonical(ip: string): string {
  return ipaddr.process(ip.replace(/%.*/, '')).toString();
}

function isUnspecified(ip: string): boolean {
  return ip === '0.0.0.0' || ip === '::';
}
