import { groupBy } from '../../../core/collections.ts';
import {
  harmlessWarning,
  type ImportWarning,
  type ParsedConfig,
  type ParsedSite,
  protectionWarning,
  servesAnything,
} from '../../../core/import/parsed-config.ts';
import { wildcardOver } from '../../../core/model/values/domain.ts';
import type { Listeners } from '../../../core/nodes/listeners.ts';
import { inWorkerIfLarge } from '../../../core/worker.ts';
import { addCertificates, shareWildcardCertificates, withoutPickedFiles } from './certificates.ts';
import type { GlobalOptions } from './global-options.ts';
import { CLIENT_ADDRESS_OPTIONS, HARMLESS } from './harmless.ts';
import { ALL_HARMLESS, type SourceConfig, type SourceRoute, type SourceServer, unsupportedFields } from './json.ts';
import { LOGIN_BEHIND_PROXY } from './logins.ts';
import { namesIn } from './name-index.ts';
import { LineNotes, TRUSTED_PROXIES } from './notes.ts';
import { siteFor } from './site.ts';

/** One name on one server. */
interface ServedName {
  name: string;
  site: ParsedSite;
  /** The first route that mentions the name. Only names that share it can be aliases. */
  block: SourceRoute;
  port: number;
}

/** Some 200 sites. */
const LARGE_JSON = 64 * 1024;

/** The sites in the config that a Caddy runs. */
export const readCaddyJson = inWorkerIfLarge(import.meta.url, sitesInJson, (json) => json.length > LARGE_JSON);

export function sitesInJson(json: string, listeners: Listeners): ParsedConfig {
  return findSites((JSON.parse(json) as SourceConfig | null) ?? {}, listeners);
}

/** The sites in a Caddy's JSON, with every part of it that is not understood. */
export function findSites(
  config: SourceConfig,
  listeners: Listeners,
  notes = new LineNotes(),
  options: Pick<GlobalOptions, 'provider' | 'trustsProxies'> = { trustsProxies: false },
): ParsedConfig {
  const { apps: { http = {}, tls = {}, ...otherApps } = {}, ...rest } = config;
  const { servers = {}, http_port = 80, https_port = 443, ...ofHttp } = http;
  const { automation: { policies, ...ofAutomation } = {}, certificates: { automate, ...loaded } = {}, ...ofTls } = tls;
  // Adopting keeps these two as they are.
  const { admin, storage, ...ofConfig }: Record<string, unknown> = rest;
  const unpicked = withoutPickedFiles(loaded, Object.values(servers));
  const warnings: ImportWarning[] = [
    ...Object.keys(otherApps).map((app) => ({ why: `The ${app} app.`, protects: !HARMLESS.globalOptions.test(app) })),
    ...unsupportedFields(ofConfig, 'the config', HARMLESS.globalOptions),
    ...unsupportedFields(ofHttp, 'the http app', HARMLESS.globalOptions),
    ...unsupportedFields({ ...ofTls, ...ofAutomation, ...unpicked }, 'the tls app', ALL_HARMLESS),
  ];

  const served = Object.values(servers).flatMap((server): ServedName[] => {
    const { listen = [], routes = [], automatic_https: automatic, tls_connection_policies, ...ofServer } = server;
    const port = portOf(listen[0]);
    const where = `the server on ${listen.join(' and ')}`;
    const ofOptions = serverWarnings(ofServer, where);
    const trustsProxies = options.trustsProxies || Object.keys(server).some((key) => CLIENT_ADDRESS_OPTIONS.test(key));
    warnings.push(...ofOptions.filter(({ protects }) => !protects));
    const routing = { routes, notes, trustsProxies };
    const skipped = new Set(automatic?.skip);
    if (servesAnything(siteFor('', routing)))
      warnings.push(harmlessWarning(`What ${where} does for names that it does not list: a host needs a domain.`));

    return [...namesOn(server)].map(([name, block]) => {
      const site = siteFor(name, routing);
      if (trustsProxies && site.settings.auth === 'forward') site.warnings.push(LOGIN_BEHIND_PROXY);
      const optedOut = !tls_connection_policies && (automatic?.disable || skipped.has(name));
      if (port === http_port || (optedOut && port !== https_port)) site.settings.tls = 'off';
      else addCertificates(site, name, server, config, options.provider);
      site.warnings.push(
        ...ofOptions.filter(({ protects }) => protects),
        ...listenerWarnings(server, [http_port, https_port], listeners),
      );
      return { name, site, block, port };
    });
  });

  const chosen = [...groupBy(served, ({ name }) => name).values()].map((same) => choose(same, https_port));
  shareWildcardCertificates(new Map(chosen.map(({ name, site }) => [name, site])));
  return { sites: [...groupBy(chosen, ({ block }) => block).values()].flatMap(withAliases), warnings };
}

function serverWarnings(
  { listener_wrappers = [], trusted_proxies, ...options }: SourceServer,
  where: string,
): ImportWarning[] {
  const isHarmless = (option: string): boolean =>
    HARMLESS.serverOptions.test(option) || CLIENT_ADDRESS_OPTIONS.test(option);
  return [
    // A wrapper sees each connection first, and may turn it away.
    ...listener_wrappers.map(({ wrapper }) => ({
      why: `The ${wrapper} listener wrapper of ${where}.`,
      protects: !HARMLESS.listenerWrappers.test(wrapper),
    })),
    ...(trusted_proxies ? [TRUSTED_PROXIES] : []),
    ...unsupportedFields(options, where, { test: isHarmless }),
  ];
}

/** A firewall or a router may have kept visitors from another address or port. */
function listenerWarnings({ listen = [] }: SourceServer, usual: number[], listeners: Listeners): ImportWarning[] {
  const hostOf = (address: string): string => address.replace(/^tcp\/|:[^:]*$|[[\]]/g, '');
  const open = listen.filter((address) => ['', '0.0.0.0', '::', listeners.bind].includes(hostOf(address)));
  if (open.length === 0) return [protectionWarning(`Listening only on ${listen.join(' and ')}.`)];
  const ports = open.map(portOf);
  return ports.some((port) => [...usual, listeners.httpPort, listeners.httpsPort].includes(port))
    ? []
    : [protectionWarning(`Port ${ports.join(' and ')}: it moves to the usual ports, which more visitors may reach.`)];
}

function portOf(address = ''): number {
  return Number(/:(\d+)[^:]*$/.exec(address)?.[1]);
}

/** A host is one site on all ports, so of several the one with something to serve wins, and then the one with HTTPS. */
function choose(same: ServedName[], httpsPort: number): ServedName {
  const rank = ({ site, port }: ServedName): number =>
    (site.upstream || site.settings.redirect ? 4 : 0) +
    (site.settings.tls === 'off' ? 0 : 2) +
    Number(port === httpsPort);
  const [best, ...others] = same.toSorted((a, b) => rank(b) - rank(a)) as [ServedName, ...ServedName[]];
  for (const { site, port } of others) {
    const upgraded = site.settings.tls === 'off' && best.site.settings.tls !== 'off';
    best.site.warnings.push({
      why: upgraded ? 'Plain HTTP, which now redirects to HTTPS.' : `Its other site on port ${port}.`,
      // The visitors of that site now get this one, which may ask less of them.
      protects: !upgraded && port === best.port,
    });
  }
  return best;
}

function withAliases(block: ServedName[]): ParsedSite[] {
  const alike = groupBy(block, ({ site }) => JSON.stringify({ ...site, names: [] }));
  return [...alike.values()].map((same) => ({ ...(same[0] as ServedName).site, names: same.map(({ name }) => name) }));
}

/** A TLS policy can set a name apart from its wildcard, as a route can. */
function namesOn({ routes = [], tls_connection_policies: policies = [] }: SourceServer): Map<string, SourceRoute> {
  const blocks = blocksByName(routes);
  for (const name of policies.flatMap(({ match }) => match?.sni ?? []).map((sni) => sni.toLowerCase())) {
    const block = blocks.get(name) ?? blocks.get(wildcardOver(name));
    if (block) blocks.set(name, block);
  }
  return blocks;
}

function blocksByName(
  routes: readonly SourceRoute[],
  blocks = new Map<string, SourceRoute>(),
): Map<string, SourceRoute> {
  for (const route of routes) {
    for (const name of namesIn(route.match)) if (!blocks.has(name)) blocks.set(name, route);
    for (const handler of route.handle ?? []) blocksByName(handler.routes ?? [], blocks);
  }
  return blocks;
}
