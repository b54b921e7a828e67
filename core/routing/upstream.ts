import { parseAddress } from './address.ts';
import { parseGroupName } from './domain.ts';

export type Upstream = { address: string } | { group: string };

/** Every address has a colon, for its port or its scheme, and no group name does. */
export function parseUpstream(text: string): Upstream {
  return text.includes(':') || (/^[\d.]+$/.test(text) && text.includes('.'))
    ? { address: parseAddress(text) }
    : { group: parseGroupName(text) };
}
