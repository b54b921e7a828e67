import ipaddr from 'ipaddr.js';
import { type AccessLists, EVERYONE, isInRange } from '../../core/import/access-lists.ts';

/** Releases before June 2021 took all of these for private networks. */
const ONCE_PRIVATE = ['172.0.0.0/8', '192.0.0.0/8'];

const CLOUDFLARE = `103.21.244.0/22 103.22.200.0/22 103.31.4.0/22 104.16.0.0/13 104.24.0.0/14 108.162.192.0/18
  131.0.72.0/22 141.101.64.0/18 162.158.0.0/15 172.64.0.0/13 173.245.48.0/20 188.114.96.0/20 190.93.240.0/20
  197.234.240.0/22 198.41.128.0/17 2400:cb00::/32 2405:8100::/32 2405:b500::/32 2606:4700::/32 2803:f800::/32
  2a06:98c0::/29 2c0f:f248::/32`.split(/\s+/);

/** CloudFront's ranges change too often to list, so a network wider than one office's may hold some. */
const OFFICE_PREFIX = { ipv4: 24, ipv6: 48 };

/**
 * Nginx Proxy Manager judges the address in X-Real-IP when a private address, Cloudflare or CloudFront sends it, and
 * Gatehouse judges the sender. So lists admit more here only if they admit such a sender and turn someone else away.
 */
export function dependsOnRealIp({ allow, deny }: AccessLists): boolean {
  const admitsEveryone = deny.length === 0 && EVERYONE.every((range) => allow.includes(range));
  return !admitsEveryone && allow.some(mayHoldProxy);
}

function mayHoldProxy(range: string): boolean {
  const [first = '', prefix = '128'] = range.split('/');
  const address = ipaddr.parse(first);
  return (
    // Docker can show it any local sender, loopback too, under the private address of a bridge.
    address.range() !== 'unicast' ||
    Number(prefix) < OFFICE_PREFIX[address.kind()] ||
    [...ONCE_PRIVATE, ...CLOUDFLARE].some((believed) => isInRange(range, believed))
  );
}
