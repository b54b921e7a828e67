import { z } from 'zod';
import {
  emptySite,
  harmlessWarning,
  type ParsedConfig,
  type ParsedGroup,
  type ParsedSite,
  protectionWarning,
} from '../../core/import/parsed-config.ts';
import { address, joinHostPort } from '../../core/model/values/address.ts';
import { pathPrefix } from '../../core/model/values/path.ts';
import { REDIRECT_CODES } from '../../core/model/values/redirect.ts';
import { inWorkerIfLarge } from '../../core/worker.ts';
import { accessLists, type ImportedAccessList } from './access-lists.ts';
import { readAdvancedConfig } from './advanced-config.ts';
import { unknownColumns } from './columns.ts';
import { isOn, jsonIn, readTables, type TableRow, type Tables, textIn } from './tables.ts';

const domainNames = z.array(z.string()).min(1);
const locations = z.array(z.record(z.string(), z.unknown())).nullable();
const dnsChallenge = z.object({ dns_challenge: z.literal([true, 1]), dns_provider: z.string() });

const HSTS_WITH_SUBDOMAINS = 'Strict-Transport-Security: max-age=63072000; includeSubDomains';

const UNDERSCORES = "nginx's dropping of request headers with an underscore in their name.";

/** Each but its welcome page, which is what it has until someone chooses. */
const DEFAULT_SITES = new Map([
  ['404', 'its 404 page'],
  ['444', 'no response'],
  ['redirect', 'a redirect'],
  ['html', 'a page of your own'],
]);

/** It has room for some 1,000 hosts. */
const LARGE_DATABASE = 256 * 1024;

/** The hosts in Nginx Proxy Manager's `database.sqlite`. */
export const readNginxProxyManager = inWorkerIfLarge(
  import.meta.url,
  sitesInDatabase,
  (bytes) => bytes.length > LARGE_DATABASE,
);

export function sitesInDatabase(bytes: Uint8Array): ParsedConfig {
  const tables = readTables(bytes);
  const lists = accessLists(tables);
  const certificates = new Map(tables.certificate.map((row) => [row.id, row]));
  const sites = [
    ...tables.proxy_host.map((row) => proxyHost(row, siteOf(row, certificates), lists)),
    ...tables.redirection_host.map((row) => redirectionHost(row, siteOf(row, certificates))),
    ...tables.dead_host.map((row) => ({
      ...emptySite(namesIn(row)),
      warnings: [protectionWarning('It is a 404 host.')],
    })),
  ];
  return {
    // A name may be on a disabled host as well, and the one in use must win.
    sites: sites.toSorted((a, b) => Number(a.settings.enabled === false) - Number(b.settings.enabled === false)),
    warnings: [
      ...tables.stream.map((row) => `The stream on port ${Number(row.incoming_port)}: Gatehouse proxies HTTP only.`),
      ...(tables.proxy_host.length > 0 ? [UNDERSCORES] : []),
      ...defaultSiteIn(tables),
    ].map(harmlessWarning),
  };
}

function defaultSiteIn({ setting }: Tables): string[] {
  const answer = DEFAULT_SITES.get(textIn(setting.find(({ id }) => id === 'default-site')?.value));
  return answer ? [`The default site, ${answer}: an unknown name now gets "There is no such site here."`] : [];
}

function namesIn(row: TableRow): string[] {
  return domainNames.safeParse(jsonIn(row.domain_names)).data ?? [`host #${Number(row.id)}`];
}

/** What every kind of host has. */
function siteOf(row: TableRow, certificates: ReadonlyMap<unknown, TableRow>): ParsedSite {
  const site = emptySite(namesIn(row));
  const { settings, warnings } = site;
  settings.enabled = isOn(row.enabled ?? 1);
  const advanced = readAdvancedConfig(row.advanced_config, 'the host');
  settings.max_body = advanced.max_body ?? '';
  warnings.push(...advanced.warnings);
  if (isOn(row.trust_forwarded_proto))
    warnings.push(
      harmlessWarning(
        'Trust Upstream Forwarded Proto Headers: name the proxy in front under Trusted proxies in Settings, or its visitors are redirected without end.',
      ),
    );
  if (isOn(row.block_exploits))
    warnings.push(harmlessWarning('Block Common Exploits: the host can be given the WAF instead.'));
  if (isOn(row.caching_enabled)) warnings.push(harmlessWarning('Cache Assets.'));
  if (!isOn(row.certificate_id)) {
    settings.tls = 'off';
    return site;
  }

  const certificate = certificates.get(row.certificate_id);
  const provider = dnsChallenge.safeParse(jsonIn(certificate?.meta)).data?.dns_provider;
  if (certificate?.provider === 'other') settings.tls = 'manual';
  else if (provider) Object.assign(settings, { tls: 'dns', provider });
  if (!isOn(row.ssl_forced)) warnings.push(harmlessWarning('Plain HTTP, which now redirects to HTTPS.'));
  settings.hsts = isOn(row.hsts_enabled);
  if (settings.hsts && isOn(row.hsts_subdomains)) settings.response_headers = [HSTS_WITH_SUBDOMAINS];
  return site;
}

function proxyHost(row: TableRow, site: ParsedSite, lists: ReadonlyMap<number, ImportedAccessList>): ParsedSite {
  site.warnings.push(...unknownColumns(row, 'host'));
  // Nginx Proxy Manager replaces it, so its apps may trust it. X-Real-IP needs no rule.
  const replaced = [`X-Forwarded-Scheme: ${site.settings.tls === 'off' ? 'http' : 'https'}`];
  site.settings.request_headers = replaced;
  const { response_timeout } = readAdvancedConfig(row.advanced_config, 'the host');
  const main = destinationOf(row, response_timeout);
  if (main && !main.path) site.upstream = main.upstream;
  else site.warnings.push(harmlessWarning('Its forward host is not a plain address.'));

  const custom = locations.safeParse(jsonIn(row.locations));
  if (!custom.success) site.warnings.push(protectionWarning('Its custom locations, which cannot be read.'));
  for (const location of custom.data ?? []) addLocation(site, location, response_timeout);

  if (!isOn(row.access_list_id)) return site;
  const list = lists.get(Number(row.access_list_id));
  site.warnings.push(...(list?.warnings ?? [protectionWarning('Its access list, which is not in the database.')]));
  const request_headers = [...(list?.settings.request_headers ?? []), ...replaced];
  return { ...site, settings: { ...site.settings, ...list?.settings, request_headers }, users: list?.users ?? [] };
}

function addLocation(site: ParsedSite, location: TableRow, timeoutOfHost: string | undefined): void {
  const path = /^\/[^*]*$/.test(textIn(location.path)) ? pathPrefix.safeParse(location.path).data : undefined;
  const which = path ? `the location ${path}` : 'a location that is not a path prefix';
  const { max_body, response_timeout = timeoutOfHost, warnings } = readAdvancedConfig(location.advanced_config, which);
  const to = destinationOf(location, response_timeout);
  site.warnings.push(...unknownColumns(location, 'location'), ...warnings);
  if (max_body !== undefined && max_body !== site.settings.max_body)
    site.warnings.push({
      why: `The body limit of ${which}: a host has one for all its paths.`,
      protects: max_body !== '',
    });
  // nginx puts the forward path in place of the location's: `/` strips it, and the same path changes nothing.
  if (!path || !to || !['', '/', path, `${path}/`].includes(to.path))
    site.warnings.push(protectionWarning(`The upstream of ${which}. The host's upstream gets those paths now.`));
  else if (path === '/') site.upstream = to.upstream;
  else if (site.routes.some((route) => route.path === path))
    site.warnings.push(protectionWarning(`A second location ${path}.`));
  else site.routes.push({ path, strip: to.path === '/', upstream: to.upstream });
}

function destinationOf(row: TableRow, response_timeout = ''): { upstream: ParsedGroup; path: string } | undefined {
  const [, host = '', path = ''] = /^([^/]*)(.*)$/s.exec(textIn(row.forward_host ?? row.forward_ip)) ?? [];
  const scheme = textIn(row.forward_scheme) || 'http';
  const target = address.safeParse(`${scheme}://${joinHostPort(host, Number(row.forward_port))}`).data;
  if (!target) return undefined;
  // Nginx Proxy Manager never verifies an upstream's certificate.
  return {
    upstream: { targets: [{ address: target }], verify_tls: scheme !== 'https', response_timeout },
    path: path || textIn(row.forward_path),
  };
}

function redirectionHost(row: TableRow, site: ParsedSite): ParsedSite {
  const [target, given] = [textIn(row.forward_domain_name), textIn(row.forward_scheme)];
  const scheme = /^https?$/.test(given) ? given : site.settings.tls === 'off' ? 'http' : 'https';
  const code = REDIRECT_CODES.find((one) => one === Number(row.forward_http_code ?? 301));
  if (!code) site.warnings.push(harmlessWarning('The status of its redirect, which is now 302.'));
  const url = target.includes('://') ? target : `${scheme}://${target}`;
  if (url.includes('$')) site.warnings.push(harmlessWarning("Its redirect uses nginx's variables."));
  else site.settings.redirect = { url, code: code ?? 302, keep_path: isOn(row.preserve_path) };
  return site;
}
