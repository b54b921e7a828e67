import { invalid } from '../text/values.ts';
import { parseAddress } from './address.ts';
import { parseGroupName } from './domain.ts';

export type Upstream = { address: string } | { group: string };

/** Every address has a colon, for its port or its scheme, and no group name does. */
export function parseUpstream(text: string): Upstream {
  const port = /^:?(\d{2,5})$/.exec(text)?.[1];
  if (port) invalid(`${port} is only a port: give the machine too, as in 127.0.0.1:${port}.`);
  return text.includes(':') || (/^[\d.]+$/.test(text) && text.includes('.'))
    ? { address: parseAddress(text) }
    : { group: parseGroupName(text) };
}
