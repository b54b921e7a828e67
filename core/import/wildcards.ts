import { PROVIDER_NAMES } from '../certificates/dns-providers.ts';
import { missingFor } from '../certificates/missing.ts';
import { hostsByEveryName } from '../model/host-lookup.ts';
import type { State } from '../model/state.ts';
import { wildcardFor } from '../model/tls-mode.ts';
import { domainName, isPublicName, wildcardOver } from '../model/values/domain.ts';
import { conflictingHost, type Wildcard, wildcardName, wildcardSchema } from '../model/wildcard.ts';
import { forEachInSlices } from '../slices.ts';
import { harmlessWarning, type ImportWarning, type ParsedSite, type ParsedWildcard } from './parsed-config.ts';

/** The state with the shared wildcards that these sites name. One that is there already stays as it is. */
export async function withWildcardsOf(state: State, sites: readonly ParsedSite[]): Promise<State> {
  const wildcards = new Map(state.wildcard);
  await forEachInSlices(sites, ({ wildcard }) => {
    const domain = wildcard && wildcardName.safeParse(wildcard.domain).data;
    if (!domain || wildcards.has(domain)) return;
    // A host of that very name has its certificate already, and an import changes no host.
    const holder = hostsByEveryName(state).get(domain);
    const { tls, provider, email, ca } = holder && holder.tls !== 'off' ? holder : usable(wildcard, domain);
    const shared = wildcardSchema.safeParse({ domain, tls, provider, email, ca }).data;
    if (shared && !conflictingHost(state, shared)) wildcards.set(domain, shared);
  });
  return { ...state, wildcard: wildcards };
}

function usable(wildcard: ParsedWildcard, domain: string): ParsedWildcard {
  if (wildcard.tls === 'dns' && !whyNotByDns(wildcard, domain)) return wildcard;
  return { domain, tls: wildcard.tls === 'manual' ? 'manual' : 'internal' };
}

function whyNotByDns({ provider = '', ca }: ParsedWildcard, domain: string): string | undefined {
  if (!PROVIDER_NAMES.includes(provider)) return 'Its DNS provider, which Gatehouse does not have';
  return isPublicName(domain) || ca ? undefined : 'The DNS challenge, since no public CA signs a private name';
}

/**
 * The shared wildcard that a site's name is to use, if any. `state` is as it is, and `planned` has the import's wildcards too.
 * A site that names none still uses one that is here, unless that would move it between a public CA and the local one.
 */
export function sharedWildcard(state: State, planned: State, name: string, site: ParsedSite): Wildcard | undefined {
  const { tls, ca } = site.settings;
  const wildcard = tls === 'off' ? undefined : wildcardFor(planned, name);
  if (!wildcard || wildcard.domain === name) return wildcard;
  if (domainName.safeParse(site.wildcard?.domain).data === wildcardOver(name)) return wildcard;
  if (!state.wildcard.has(wildcard.domain) || ca) return undefined;
  const fits = wildcard.tls === 'internal' ? tls === 'internal' || !isPublicName(name) : tls !== 'internal';
  return fits ? wildcard : undefined;
}

/** What a site loses by getting this wildcard in place of the one that it had. */
export function wildcardWarnings(state: State, site: ParsedSite, shared: Wildcard): ImportWarning[] {
  const { wildcard: wanted, settings } = site;
  const { domain, tls } = shared;
  if (!wanted && settings.tls === 'manual' && tls === 'internal')
    return [harmlessWarning(`Its own certificate: ${domain} comes from Caddy's own CA here.`)];
  // A wildcard that the import adds has a row of its own for this.
  const missing = state.wildcard.has(domain) && missingFor(state, shared, undefined);
  if (missing) return [harmlessWarning(`Its certificate: ${missing.text}`)];
  if (!wanted || wanted.tls === 'internal' || tls !== 'internal') return [];
  const why = (wanted.tls === 'dns' && whyNotByDns(wanted, domain)) || 'The certificate of its wildcard block';
  return [harmlessWarning(`${why}: ${domain} comes from Caddy's own CA here.`)];
}
