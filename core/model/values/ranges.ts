import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { quoted } from '../../text/format.ts';
import { invalid, parsedBy } from '../../text/values.ts';

export const LAN = 'lan';

const LAN_RANGES = [
  '10.0.0.0/8',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '169.254.0.0/16',
  '127.0.0.0/8',
  'fc00::/7',
  'fe80::/10',
  '::1',
];

/** One spelling for each IP address, the one that Go prints. An IPv4 address inside IPv6 is that IPv4 address. */
export function parseIp(text: string): string {
  const bare = text.replace(/^\[(.*)\]$/, '$1');
  if (!isIP(bare) || bare.includes('%'))
    invalid(`${quoted(text)} is not an IP address, such as 203.0.113.7 or 2001:db8::7.`);
  return ipaddr.process(bare).toString();
}

/** An address, or a network by its first address: `10.1.2.3/8` is `10.0.0.0/8`. */
export function parseRange(text: string): string {
  const [, address = '', prefix] = /^\[?([^/\]]*)\]?(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  if (!isIP(address))
    invalid(`${quoted(text)} is not an address or a range, such as 203.0.113.7, 10.0.0.0/8 or 2001:db8::/32.`);
  const ip = parseIp(address);
  const bits = isIP(ip) === 4 ? 32 : 128;
  const length = prefix === undefined ? bits : Number(prefix) - (isIP(address) === isIP(ip) ? 0 : 96);
  if (length < 0 || length > bits) invalid(`/${prefix} is out of range: use /0 to /32 for IPv4, and to /128 for IPv6.`);
  return length === bits
    ? ip
    : `${(bits === 32 ? ipaddr.IPv4 : ipaddr.IPv6).networkAddressFromCIDR(`${ip}/${length}`)}/${length}`;
}

export const rangeOrLan = parsedBy((text) => (text.toLowerCase() === LAN ? LAN : parseRange(text)));

export function expandLan(ranges: readonly string[]): string[] {
  return ranges.flatMap((range) => (range === LAN ? LAN_RANGES : range));
}

export function contains(range: string, ip: string): boolean {
  return containsRange([range], ipaddr.process(ip).toString());
}

export function isSingleAddress(range: string): boolean {
  return !range.includes('/');
}

/** Whether everything in `inner` is in `outer`. */
export function rangeCovers(outer: string, inner: string): boolean {
  if (isSingleAddress(outer)) return outer === inner;
  const [network, bits] = ipaddr.parseCIDR(outer);
  const [address, innerBits] = isSingleAddress(inner) ? [ipaddr.parse(inner), bits] : ipaddr.parseCIDR(inner);
  return address.kind() === network.kind() && innerBits >= bits && address.match(network, bits);
}

/** Whether all of a range lies within one or another of these. Either may be `lan`. */
export function containsRange(ranges: readonly string[], range: string): boolean {
  return expandLan([range]).every((inner) => expandLan(ranges).some((outer) => rangeCovers(outer, inner)));
}
