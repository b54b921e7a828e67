import ipaddr from 'ipaddr.js';

/** Prefix lengths. Below `widest` lies a good part of the internet, and below `usual` more than one network. */
const LIMITS = { ipv4: { widest: 8, usual: 16 }, ipv6: { widest: 16, usual: 32 } };

export function isSingle(range: string): boolean {
  return !range.includes('/');
}

export function isTooWide(range: string): boolean {
  if (isSingle(range)) return false;
  const [address, bits] = ipaddr.parseCIDR(range);
  return bits < LIMITS[address.kind()].widest;
}

/** Whether everything in `inner` is in `outer`. */
export function covers(outer: string, inner: string): boolean {
  if (isSingle(outer)) return outer === inner;
  const [network, bits] = ipaddr.parseCIDR(outer);
  const [address, innerBits] = isSingle(inner) ? [ipaddr.parse(inner), bits] : ipaddr.parseCIDR(inner);
  return address.kind() === network.kind() && innerBits >= bits && address.match(network, bits);
}

/** Why a ban of this range deserves a second look, if it does. */
export function riskOf(range: string): string | undefined {
  if (['127.0.0.1', '::1'].some((loopback) => covers(range, loopback))) {
    return 'That is this machine. Every visitor who comes through a tunnel or proxy on it would be shut out.';
  }
  if (isSingle(range)) return undefined;
  const [address, bits] = ipaddr.parseCIDR(range);
  if (bits < LIMITS[address.kind()].usual) return 'That is a very wide range, and likely to hold innocent visitors.';
  return ['private', 'uniqueLocal'].includes(address.range())
    ? 'That is a private network, maybe your own.'
    : undefined;
}
