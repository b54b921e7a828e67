import { z } from 'zod';
import { inKeyOrder } from '../collections.ts';
import { details, quoted } from '../text/format.ts';
import { invalid, parsedBy, wordFrom } from '../text/values.ts';
import { describeEntity } from './describe.ts';
import { hostsByEveryName } from './host-lookup.ts';
import { type Host, hostSchema } from './host-schema.ts';
import { type KindDefinition, yamlSection } from './kind-definition.ts';
import { drop, type State } from './state.ts';
import { enabledProviders } from './tls-mode.ts';
import { isWildcard, parseDomain } from './values/domain.ts';

export const wildcardName = parsedBy((text) => {
  const name = parseDomain(text);
  return isWildcard(name) ? name : invalid(`${quoted(text)} is not a wildcard: start it with *., as in *.example.com.`);
});

const { provider, email, ca } = hostSchema.shape;

export const wildcardSchema = z.strictObject({
  domain: wildcardName,
  tls: wordFrom(['dns', 'internal', 'manual'] as const),
  provider,
  email,
  ca,
});

/**
 * A certificate that the hosts under its name share, with `tls=wildcard`. An uploaded one is the `certificate` of the
 * same name. It may be stored before its upload, or its provider's credentials or module: the local CA then stands in.
 */
export type Wildcard = Readonly<z.output<typeof wildcardSchema>>;

export const wildcardKind: KindDefinition<'wildcard'> = {
  schema: wildcardSchema,
  *problems(state) {
    for (const [key, wildcard] of state.wildcard) {
      if ((wildcard.tls === 'dns') !== (wildcard.provider !== ''))
        yield { key, message: `${key} needs a provider with tls: dns, and only with that.` };
      const host = conflictingHost(state, wildcard);
      if (host)
        yield {
          key,
          message: `${key} would have two certificates: the shared one, and that of the host ${host.domain}. A name can have only one, so change either.`,
        };
    }
  },
  describe: (edit) =>
    describeEntity({ ...edit, kind: 'wildcard certificate' }, ({ tls, provider }) => details(`tls ${tls}`, provider)),
  reachesCaddy: () => true,
  belongsToHost: false,
  secrets: null,
  yaml: yamlSection<Wildcard[] | undefined>({
    name: 'wildcards',
    schema: z.array(wildcardSchema),
    export: (state) => (state.wildcard.size > 0 ? inKeyOrder(state.wildcard) : undefined),
    apply:
      (wildcards = []) =>
      (state) => {
        const wildcard = new Map(wildcards.map((one) => [one.domain, withOnlyProvider(state, one)]));
        const removed = [...state.wildcard.keys()].filter((domain) => !wildcard.has(domain));
        return { ...removed.reduce(dropWildcard, state), wildcard };
      },
    locate: (wildcards = []) => wildcards.map(({ domain }, index) => ({ key: domain, path: [index, 'domain'] })),
  }),
};

function withOnlyProvider(state: State, wildcard: Wildcard): Wildcard {
  const [only = '', another] = enabledProviders(state);
  return wildcard.tls === 'dns' && !wildcard.provider && !another ? { ...wildcard, provider: only } : wildcard;
}

/** The host that has the wildcard's very name, if it would get another certificate for it. Caddy keeps one for each name. */
export function conflictingHost(state: State, wildcard: Wildcard): Host | undefined {
  const named = hostsByEveryName(state).get(wildcard.domain);
  if (!named || named.tls === 'wildcard' || named.tls === 'off') return undefined;
  const host = [...state.host.values()].find(({ aliases }) => aliases.includes(wildcard.domain)) ?? named;
  const isSame =
    wildcard.tls === 'manual'
      ? host.tls === 'manual' && host.domain === wildcard.domain
      : (['tls', 'provider', 'email', 'ca'] as const).every((field) => host[field] === wildcard[field]);
  return isSame ? undefined : host;
}

/** Its upload goes with it, unless a host of the same name serves that. */
export function dropWildcard(state: State, domain: string): State {
  const next = drop(state, 'wildcard', domain);
  return state.host.get(domain)?.tls === 'manual' ? next : drop(next, 'certificate', domain);
}
