import { distinct, groupBy } from '../collections.ts';
import { type Group, groupSchema } from '../model/group.ts';
import { hostsByEveryName } from '../model/host-lookup.ts';
import { type Host, hostSchema } from '../model/host-schema.ts';
import { trustedProxies } from '../model/setting.ts';
import type { State } from '../model/state.ts';
import { domainName, wildcardOver } from '../model/values/domain.ts';
import { withHeaderRule } from '../model/values/headers.ts';
import type { Wildcard } from '../model/wildcard.ts';
import { routeGroupName } from '../routing/groups.ts';
import { forEachInSlices } from '../slices.ts';
import { sentences, shorten } from '../text/format.ts';
import { tlsFor, uploadedFor } from './certificates.ts';
import {
  harmlessWarning,
  type ImportWarning,
  type ParsedConfig,
  type ParsedGroup,
  type ParsedSite,
  type ParsedUser,
  protectionWarning,
  type SkippedHost,
  servesAnything,
} from './parsed-config.ts';
import { sharedWildcard, wildcardWarnings, withWildcardsOf } from './wildcards.ts';

/** A host that is ready to be added, with all that is added for it. */
export interface ImportedHost {
  host: Host;
  groups: Group[];
  users: ParsedUser[];
  /** The shared certificate that it uses, unless that is here already. */
  wildcard?: Wildcard;
  warnings: ImportWarning[];
  /** Whether the other proxy served it. */
  wasEnabled: boolean;
}

export interface ConvertedSites {
  hosts: ImportedHost[];
  /** Names that Gatehouse has already. It keeps its own. */
  conflicts: string[];
  skipped: SkippedHost[];
  /** Every name that the other proxy had. */
  names: string[];
}

/** Caddy would expand braces in a name, and a colon ends it. */
const USER_NAME = /^[^{}:\p{Cc}]{1,64}$/u;

const groupList = groupSchema.array();

/** Turns sites into hosts and groups whose names are free in the state. */
export async function convertSites(state: State, { sites, warnings }: ParsedConfig): Promise<ConvertedSites> {
  const ofAll = warnings.filter(({ protects }) => protects);
  const sorted: ConvertedSites = { hosts: [], conflicts: [], skipped: [], names: [] };
  const seen = new Set<string>();
  const claim = namesFreeOf(state.group.keys());
  const planned = await withWildcardsOf(state, sites);

  const isNew = (typed: string, name: string | undefined): name is string => {
    if (!name) sorted.skipped.push({ host: shorten(typed, 80), why: 'A host needs a domain name.' });
    else if (hostsByEveryName(state).has(name)) sorted.conflicts.push(name);
    else if (seen.has(name)) sorted.skipped.push({ host: name, why: 'It is there twice, and the first counts.' });
    else return Boolean(seen.add(name));
    return false;
  };

  await forEachInSlices(sites, (site) => {
    const names = site.names.flatMap((typed) => {
      const name = domainName.safeParse(typed).data;
      sorted.names.push(name ?? typed.toLowerCase());
      return isNew(typed, name) ? [name] : [];
    });
    // A host has one TLS mode, so names that need different ones become separate hosts.
    const sourceOf = (name: string) =>
      uploadedFor(state, name, names, site) ??
      sharedWildcard(state, planned, name, site) ??
      tlsFor(state, name, site.settings).tls;
    for (const [source, alike] of groupBy(names, sourceOf)) {
      // An upload is stored under its host's domain, so that name goes first.
      alike.sort((a, b) => Number(b === source) - Number(a === source));
      const imported = convertSite(state, site, ofAll, alike, claim, typeof source === 'string' ? undefined : source);
      if (typeof imported === 'string') sorted.skipped.push(...alike.map((host) => ({ host, why: imported })));
      else sorted.hosts.push(imported);
    }
  });
  // A wildcard block that is only there for its certificate has come over once a host uses that.
  const used = new Set(sorted.hosts.flatMap(({ host }) => (host.tls === 'wildcard' ? wildcardOver(host.domain) : [])));
  const idle = new Set(sites.flatMap((site) => (servesAnything(site) ? [] : site.names)));
  return { ...sorted, skipped: sorted.skipped.filter(({ host }) => !(used.has(host) && idle.has(host))) };
}

/** The host, or why there can be none. */
function convertSite(
  state: State,
  site: ParsedSite,
  ofAll: ImportWarning[],
  [domain = '', ...aliases]: string[],
  claim: (name: string) => string,
  shared: Wildcard | undefined,
): ImportedHost | string {
  if (!site.upstream && !site.settings.redirect)
    return `${sentences('It has no upstream or redirect to take.', ...distinct(site.warnings.map(({ why }) => why)))}`;

  const drafts: (ParsedGroup & { name: string })[] = [];
  const addGroup = (wanted: string, group: ParsedGroup): string => {
    const name = claim(wanted);
    drafts.push({ ...group, name });
    return name;
  };
  const { warnings: ofTls, ...tls } = shared
    ? { tls: 'wildcard', provider: '', email: '', ca: '', warnings: wildcardWarnings(state, site, shared) }
    : tlsFor(state, domain, site.settings);
  const wildcard = shared && !state.wildcard.has(shared.domain) ? shared : undefined;
  const users = [...new Map(site.users.map((user) => [user.name, user])).values()];
  const usable = users.filter(({ name }) => USER_NAME.test(name)).slice(0, 100);
  const ofUsers = usable.length < users.length ? [protectionWarning('Users with unusable names, or beyond 100.')] : [];
  const warnings = [...site.warnings, ...ofAll, ...ofTls, ...ofUsers, ...addressWarnings(state, site)];
  warnings.push(...resolverWarnings(state, site, shared?.provider ?? tls.provider));
  const wasEnabled = site.settings.enabled !== false;

  const host = hostSchema.safeParse({
    ...site.settings,
    ...tls,
    request_headers: requestRules(state, site),
    domain,
    aliases,
    enabled: wasEnabled && !warnings.some(({ protects }) => protects),
    group: site.upstream ? addGroup(domain, site.upstream) : '',
    routes: site.routes
      .toSorted((a, b) => (a.path < b.path ? -1 : 1))
      .map(({ path, strip, upstream }) => ({ path, strip, group: addGroup(routeGroupName(domain, path), upstream) })),
  });
  const groups = groupList.safeParse(drafts);
  if (host.success && groups.success)
    return { host: host.data, groups: groups.data, users: usable, wildcard, warnings, wasEnabled };
  // Only the field is named, since a schema's message quotes the value.
  const field = host.error?.issues[0]?.path[0] ?? groups.error?.issues[0]?.path[1];
  return `Gatehouse cannot take what it has for ${String(field)}.`;
}

/** Where a proxy is trusted, or is about to be, a rule that would otherwise change nothing comes over too. */
function requestRules(state: State, { settings, rulesBehindProxy = [], wasBehindProxy }: ParsedSite): string[] {
  const { request_headers: own = [] } = settings;
  const isBehindProxy = wasBehindProxy || trustedProxies(state).length > 0;
  return isBehindProxy ? [...rulesBehindProxy, ...own].reduce<string[]>(withHeaderRule, []) : [...own];
}

/** A trusted proxy can claim any address, which it could not do to the rules as they were. */
function addressWarnings(state: State, { settings }: ParsedSite): ImportWarning[] {
  const { allow = [], deny = [], path_acls = [], auth, auth_except = [] } = settings;
  const hasLists = allow.length + deny.length + path_acls.length > 0;
  const judgesAddress = hasLists || auth === 'forward' || auth_except.some(({ from }) => from);
  return judgesAddress && trustedProxies(state).length > 0
    ? [protectionWarning("How it told a visitor's address: here your trusted_proxies may name any address.")]
    : [];
}

/** Resolvers belong to the DNS provider here, and an import changes nothing that is there. */
function resolverWarnings(state: State, { resolvers = [] }: ParsedSite, provider: string): ImportWarning[] {
  const known = state.dns.get(provider)?.resolvers ?? [];
  const isKnown = (resolver: string): boolean => known.includes(resolver) || known.includes(`${resolver}:53`);
  return provider === '' || resolvers.every(isKnown)
    ? []
    : [harmlessWarning('The resolvers of its DNS challenge: give them under DNS providers in Security.')];
}

function namesFreeOf(existing: Iterable<string>): (wanted: string) => string {
  const taken = new Set(existing);
  /** Long names that start alike share a stem, and each goes on from the number of the last. */
  const numbers = new Map<string, number>();
  return (wanted) => {
    let name = wanted;
    while (taken.has(name)) {
      const stem = routeGroupName('', wanted);
      const number = (numbers.get(stem) ?? 1) + 1;
      numbers.set(stem, number);
      name = `${stem}-${number}`;
    }
    taken.add(name);
    return name;
  };
}
