import { type ParsedSite, protectionWarning } from '../../../core/import/parsed-config.ts';
import {
  headerName,
  headerRule,
  isCredentialHeader,
  readHeaderRule,
  withHeaderRule,
} from '../../../core/model/values/headers.ts';
import { splitPlaceholders } from '../../../core/model/values/placeholders.ts';
import { ALL_HARMLESS, PLACEHOLDER, type SourceHeaderOperations, unsupportedFields } from './json.ts';

/** Rules that only repeat what Caddy does by itself. */
const REDUNDANT =
  /^(host|x-forwarded-host): \{http\.request\.host(port)?\}$|^x-forwarded-for: \{http\.(request\.remote(\.host)?|vars\.client_ip)\}$|^x-forwarded-proto: \{http\.request\.scheme\}$|^(connection|upgrade): \{http\.request\.header\.\w+\}$/i;

/** What Gatehouse does unless a rule says otherwise. `{remote_ip}` is a common slip for it, which Caddy sends as typed. */
const CLIENT_ADDRESS =
  /^x-(real-ip|forwarded-for): \{(http\.request\.remote\.host|http\.vars\.client_ip|client_ip|remote_ip)\}$/i;

/** These have another value by the time that the proxy applies a rule. */
const CHANGES_ON_THE_WAY = /\{http\.(request\.uri|reverse_proxy\.)/;

/** Placeholders that only describe the request. An app that misses one has X-Forwarded-For and its like to go by. */
const OF_REQUEST =
  /\{http\.(request\.(remote|local|host|hostport|port|scheme|method|proto|uri|uuid)(\.\w+)?|vars\.client_ip)\}/g;

/** Gatehouse sends these by itself, so they are not stripped. */
const ALWAYS_SENT = /^(host|x-forwarded-(for|host|proto))$/i;

export function isSentAnyway(rule: string): boolean {
  return REDUNDANT.test(rule) || CLIENT_ADDRESS.test(rule);
}

export function addHeaders(
  site: ParsedSite,
  direction: 'request' | 'response',
  operations: SourceHeaderOperations = {},
  { beforeProxy = false } = {},
): void {
  const { set = {}, add: added = {}, replace = {}, delete: deleted = [], deferred, ...rest } = operations;
  const field = `${direction}_headers` as const;
  const toApp = direction === 'request';
  const add = (text: string): boolean => {
    const rule = headerRule.safeParse(text).data;
    if (rule) site.settings[field] = withHeaderRule(site.settings[field] ?? [], rule);
    return rule !== undefined;
  };
  const warn = (name: string, protects: boolean, outcome = ''): void => {
    const why = `The ${direction} header ${headerName.safeParse(name).data ?? 'pattern'}${outcome}.`;
    site.warnings.push({ why, protects });
  };
  // The app trusts such a header, so a visitor must not get to fill it in.
  const leaveBehind = (name: string, dispensable = false): void => {
    if (toApp && !ALWAYS_SENT.test(name) && add(`-${name}`)) warn(name, !dispensable, ', which is now stripped');
    else warn(name, toApp);
  };

  site.warnings.push(...unsupportedFields(rest, `a ${direction} header rule`, toApp ? undefined : ALL_HARMLESS));
  // A rule that waits on a condition would otherwise always apply.
  if ('require' in rest) {
    for (const name of [...Object.keys(set), ...deleted]) warn(name, toApp);
    return;
  }
  for (const [name, values] of Object.entries(set)) {
    const value = values.join(', ');
    const rule = value === '' ? `-${name}` : `${name}: ${value}`;
    if (toApp) keepForProxy(site, name, rule);
    if (toApp && CLIENT_ADDRESS.test(rule) && add(`${name}:`)) continue;
    if (toApp && (REDUNDANT.test(rule) || copiesItself(name, value))) continue;
    // The proxy overwrote an X-Forwarded header that was set before it, and here the rule would win.
    const differsHere =
      beforeProxy && PLACEHOLDER.test(value) && (ALWAYS_SENT.test(name) || CHANGES_ON_THE_WAY.test(value));
    // A rule that reads its own header would skip an earlier rule about it.
    const builds = /header\./.test(value) && site.settings[field]?.some((one) => isAbout(one, name));
    if (!differsHere && !builds && hasOnlyKnownPlaceholders(value) && add(rule)) continue;
    // An app that misses a credential lets in nobody new.
    leaveBehind(
      name,
      isCredentialHeader(name) || (value !== '' && value.replace(OF_REQUEST, '').replace(/[:/]/g, '') === ''),
    );
  }
  for (const name of [...Object.keys(added), ...Object.keys(replace)]) leaveBehind(name);
  for (const name of deleted) if (!add(`-${name}`)) warn(name, toApp);
}

/** A proxy in front may hand on what a visitor put in these two, and such a rule kept that from the app. */
function keepForProxy(site: ParsedSite, name: string, rule: string): void {
  if (!/^x-forwarded-(for|host)$/i.test(name) || !isSentAnyway(rule)) return;
  const kept = /for$/i.test(name) ? `${name}: {client_ip}` : rule;
  site.rulesBehindProxy = [...(site.rulesBehindProxy ?? []), headerRule.parse(kept)];
}

/** Rules apply all at once here, so one that reads a header which another changes would get what the visitor sent. */
export function dropDependentRules({ settings, warnings }: ParsedSite): void {
  const rules = (settings.request_headers ?? []).map(readHeaderRule);
  for (const { name, value = '' } of rules) {
    const reads = (other: string): boolean => value.toLowerCase().includes(`header.${other.toLowerCase()}}`);
    if (!['X-Real-Ip', ...rules.map((rule) => rule.name)].some((other) => other !== name && reads(other))) continue;
    settings.request_headers = withHeaderRule(settings.request_headers ?? [], `-${name}`);
    warnings.push(protectionWarning(`The request header ${name}, which is copied from another and is now stripped.`));
  }
}

/** Such a rule passes on what is there already, as after `copy_headers`, unless the proxy would replace that. */
function copiesItself(name: string, value: string): boolean {
  const isReplaced = ALWAYS_SENT.test(name) || /^x-real-ip$/i.test(name);
  return !isReplaced && value.toLowerCase() === `{http.request.header.${name.toLowerCase()}}`;
}

function isAbout(rule: string, name: string): boolean {
  return readHeaderRule(rule).name.toLowerCase() === name.toLowerCase();
}

function hasOnlyKnownPlaceholders(value: string): boolean {
  return splitPlaceholders(value).every((part) => !('text' in part && PLACEHOLDER.test(part.text)));
}
