import { z } from 'zod';
import { distinct } from '../collections.ts';
import { shortList } from '../text/format.ts';
import { parsedBy } from '../text/values.ts';
import { describeEntity } from './describe.ts';
import type { KindDefinition } from './kind-definition.ts';
import { drop, type State, withEntries } from './state.ts';
import { parseAddress } from './values/address.ts';
import { conflictingHost } from './wildcard.ts';

const dnsSchema = z.strictObject({
  enabled: z.boolean(),
  credentials: z.record(z.string(), z.string()),
  /** Asked whether the challenge record is there yet. Empty for the system's own. */
  resolvers: z.array(parsedBy(parseAddress)).default([]),
});

/** A DNS provider's settings, under its name. */
export type DnsSettings = Readonly<z.output<typeof dnsSchema>>;

export const dnsKind: KindDefinition<'dns'> = {
  schema: dnsSchema,
  problems: () => [],
  describe: (edit) => describeEntity(edit),
  reachesCaddy: () => true,
  belongsToHost: false,
  secrets: {
    sealed: ({ credentials }) => Object.values(credentials),
    describeLoss(provider, state) {
      const hosts = hostsOfProvider(state, provider);
      return `the ${provider} credentials${hosts.length > 0 ? ` (the local CA would sign for ${shortList(hosts)})` : ''}`;
    },
    remove: (provider) => (state) => withoutProvider(state, provider),
  },
  yaml: null,
};

/** The domains of the hosts and shared wildcards that get their certificates through it. */
export function hostsOfProvider(state: State, provider: string): string[] {
  const users = [...state.host.values(), ...state.wildcard.values()].filter((user) => user.provider === provider);
  return distinct(users.map(({ domain }) => domain)).sort();
}

/** Its hosts go to the local CA. A shared wildcard waits for new credentials, unless one of those hosts has its name. */
function withoutProvider(state: State, provider: string): State {
  const internal = { tls: 'internal', provider: '' } as const;
  const next = withEntries(
    drop(state, 'dns', provider),
    [...state.host.values()]
      .filter((host) => host.tls === 'dns' && host.provider === provider)
      .map((host) => ({ kind: 'host', key: host.domain, value: { ...host, ...internal } })),
  );
  return withEntries(
    next,
    [...next.wildcard.values()]
      .filter((wildcard) => conflictingHost(next, wildcard))
      .map((wildcard) => ({ kind: 'wildcard', key: wildcard.domain, value: { ...wildcard, ...internal } })),
  );
}
