import ipaddr from 'ipaddr.js';
import { Refusal } from '../errors.ts';
import { isSingleAddress, rangeCovers } from '../model/values/ranges.ts';

/** Prefix lengths. Below `widest` lies a good part of the internet, and below `usual` more than one network. */
const LIMITS = { ipv4: { widest: 8, usual: 16 }, ipv6: { widest: 16, usual: 32 } };

export function isTooWide(range: string): boolean {
  if (isSingleAddress(range)) return false;
  const [address, bits] = ipaddr.parseCIDR(range);
  return bits < LIMITS[address.kind()].widest;
}

/** Why a ban of this range deserves a second look, if it does. */
export function riskOf(range: string): string | undefined {
  if (['127.0.0.1', '::1'].some((loopback) => rangeCovers(range, loopback))) {
    return 'That is this machine. Every visitor who comes through a tunnel or proxy on it would be shut out.';
  }
  if (isSingleAddress(range)) return undefined;
  const [address, bits] = ipaddr.parseCIDR(range);
  if (bits < LIMITS[address.kind()].usual) return 'That is a very wide range, and likely to hold innocent visitors.';
  return ['private', 'uniqueLocal'].includes(address.range())
    ? 'That is a private network, maybe your own.'
    : undefined;
}

export function refuseTooWide(range: string): void {
  if (!isTooWide(range)) return;
  throw new Refusal(
    'usage',
    `${range} is too much of the internet to ban: the widest is /8, or /16 for IPv6. To let only some in, give the host an access list.`,
  );
}
