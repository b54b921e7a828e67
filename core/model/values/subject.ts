import { isIPv6 } from 'node:net';
import { endpointOf, parseAddress, parseTargetAddress } from './address.ts';
import { parseGroupName } from './domain.ts';

export const ALL_TARGETS = 'all';

/** For a sentence, where a bare `#12` would mean nothing. */
export function describeSubject(subject: string): string {
  return subject.startsWith('#') ? `the targets of alert ${subject}` : subject;
}

/** A host, a group, an address, a machine, an alert as `#12`, or `all`. */
export function parseSubject(text: string): string {
  if (/^#\d{1,12}$/.test(text) || /^[\d.]{1,15}$/.test(text)) return text;
  const bare = text.replace(/^\[(.*)\]$/, '$1');
  if (isIPv6(bare)) return endpointOf(parseAddress(`[${bare}]:80`)).host;
  return text.includes(':') ? parseTargetAddress(text) : parseGroupName(text);
}
