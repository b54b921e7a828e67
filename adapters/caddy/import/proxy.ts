import {
  harmlessWarning,
  type ImportWarning,
  type ParsedGroup,
  type ParsedSite,
} from '../../../core/import/parsed-config.ts';
import { GROUP_LIMITS, healthCheckFields, POLICIES, transportFields } from '../../../core/model/group.ts';
import { address } from '../../../core/model/values/address.ts';
import type { Json } from '../render/json.ts';
import { HARMLESS } from './harmless.ts';
import { addHeaders } from './headers.ts';
import {
  ALL_HARMLESS,
  basePathOf,
  type SourceHandler,
  type SourceHeaderOperations,
  unsupportedFields,
} from './json.ts';
import { TRUSTED_PROXIES } from './notes.ts';

export interface ReverseProxy {
  upstreams?: { dial?: string }[];
  transport?: {
    protocol?: string;
    tls?: { insecure_skip_verify?: boolean; server_name?: string };
    versions?: string[];
    dial_timeout?: number | string;
    response_header_timeout?: number | string;
  };
  headers?: { request?: SourceHeaderOperations; response?: SourceHeaderOperations };
  load_balancing?: { selection_policy?: { policy?: string; weights?: number[] } };
  health_checks?: { active?: Json };
}

export const UPSTREAM_HOST = /^\{http\.reverse_proxy\.upstream\.host(port)?\}$/;

/** The group behind a `reverse_proxy`. Its header rules and its warnings are added to the site. */
export function groupOf(handler: SourceHandler, site: ParsedSite, rewritten: string): ParsedGroup | undefined {
  const {
    upstreams,
    transport,
    headers = {},
    load_balancing = {},
    health_checks = {},
    ...rest
  } = handler as ReverseProxy;
  const { selection_policy: { policy = 'round_robin', weights = [], ...ofPolicy } = {}, ...ofBalancing } =
    load_balancing;
  const { active, ...ofChecks } = health_checks;
  const { warnings } = site;
  const { trusted_proxies, rewrite, ...ofProxy }: Json = rest;
  const ownBase = rewrite ? basePathOf(rewrite as Json) : '';
  if (ownBase === undefined) warnings.push(...unsupportedFields({ rewrite }, 'reverse_proxy'));
  const basePath = (ownBase ?? '') + rewritten;
  if (trusted_proxies) {
    warnings.push(TRUSTED_PROXIES);
    site.wasBehindProxy = true;
  }
  warnings.push(
    ...unsupportedFields(ofProxy, 'reverse_proxy', HARMLESS.proxyOptions),
    ...unsupportedFields({ ...ofPolicy, ...ofBalancing, ...ofChecks }, 'reverse_proxy', ALL_HARMLESS),
  );

  const { options, ...plain } = takeTransportOptions(transport);
  const addresses = addressesOf({ upstreams, ...plain }, warnings);
  const targets = addresses
    .map((one, index) => ({
      address: one ? one + basePath : '',
      weight: Math.min(weights[index] ?? 1, GROUP_LIMITS.weight),
    }))
    .filter((target) => target.address)
    .map(({ weight, ...target }) => (weight > 0 ? { ...target, weight } : { ...target, enabled: false }));
  if (targets.length === 0) return undefined;

  const named = policy.replace(/^(weighted|client)_/, '');
  const known = POLICIES.find((one) => one === named);
  if (!known) warnings.push(harmlessWarning(`The ${policy} policy: it gets round_robin.`));

  const { Host: host, ...set } = headers.request?.set ?? {};
  const ownHost = UPSTREAM_HOST.test(String(host));
  addHeaders(site, 'request', ownHost ? { ...headers.request, set } : headers.request);
  addHeaders(site, 'response', headers.response);
  return {
    targets,
    policy: known,
    verify_tls: !transport?.tls?.insecure_skip_verify,
    preserve_host: !ownHost,
    ...options,
    ...(active && healthCheck(active, basePath, warnings)),
  };
}

/** Splits a transport into what a group has an option for, and the rest. */
function takeTransportOptions({
  dial_timeout: toConnect,
  response_header_timeout: toAnswer,
  tls,
  ...rest
}: ReverseProxy['transport'] = {}): Pick<ReverseProxy, 'transport'> & { options: ParsedGroup } {
  const { server_name, ...ofTls } = tls ?? {};
  const sni = server_name && transportFields.sni.safeParse(server_name).data;
  const dial_timeout = toConnect ? transportFields.dial_timeout.safeParse(durationText(toConnect)).data : undefined;
  const response_timeout = toAnswer
    ? transportFields.response_timeout.safeParse(durationText(toAnswer)).data
    : undefined;
  return {
    options: {
      ...(sni && { sni }),
      ...(dial_timeout && { dial_timeout }),
      ...(response_timeout && { response_timeout }),
    },
    transport: {
      ...rest,
      ...(tls && { tls: sni ? ofTls : tls }),
      ...(toConnect && !dial_timeout ? { dial_timeout: toConnect } : {}),
      ...(toAnswer && !response_timeout ? { response_header_timeout: toAnswer } : {}),
    },
  };
}

/** Caddy writes a duration as nanoseconds. */
function durationText(value: unknown): string {
  return typeof value === 'number' ? `${value / 1e6}ms` : String(value);
}

/** One for each upstream, `undefined` where Gatehouse cannot reach it. */
export function addressesOf(
  { upstreams = [], transport = {} }: ReverseProxy,
  warnings: ImportWarning[],
): (string | undefined)[] {
  const { protocol = 'http', tls, versions, ...ofTransport } = transport;
  const scheme = tls ? 'https' : versions?.includes('h2c') ? 'h2c' : 'http';
  const ofVersions = versions && scheme !== 'h2c' ? { versions } : {};
  const { insecure_skip_verify, ...ofTls } = tls ?? {};
  if (protocol !== 'http') {
    warnings.push(harmlessWarning(`The ${protocol} transport.`));
    return [];
  }
  warnings.push(
    ...unsupportedFields({ ...ofTransport, ...ofVersions, ...ofTls }, 'the transport', HARMLESS.transportOptions),
  );
  return upstreams.map(({ dial = '', ...rest }) => {
    const hostPort = dial.replace(/^tcp[46]?\//, '').replace(/^:/, '127.0.0.1:');
    const parsed = address.safeParse(`${scheme}://${hostPort}`).data;
    warnings.push(
      ...(parsed
        ? unsupportedFields(rest, 'an upstream', /^max_requests$/)
        : [harmlessWarning('An upstream that is not a host and a port.')]),
    );
    return parsed;
  });
}

function healthCheck(active: Json, basePath: string, warnings: ImportWarning[]): ParsedGroup {
  const { uri, path, method, interval, timeout, expect_status: status = 2, expect_body: body, ...rest } = active;
  warnings.push(...unsupportedFields(rest, 'the health check', ALL_HARMLESS));
  const take = (field: keyof typeof healthCheckFields, value: unknown): string | undefined => {
    if (value === undefined) return undefined;
    // The body is a regular expression, where Gatehouse looks for plain text.
    const text = durationText(value);
    const plain = field === 'body' ? !/[\\+*?()|[\]{}^$]/.test(text) : !text.includes('{');
    const parsed = plain ? healthCheckFields[field].safeParse(text).data : undefined;
    if (parsed === undefined) warnings.push(harmlessWarning(`The ${field} of the health check.`));
    return parsed;
  };
  // A check's path lies under the base path here.
  const checked = (uri ?? path) as string | undefined;
  const isUnderBase = !basePath || checked === undefined || checked.startsWith(`${basePath}/`);
  if (!isUnderBase) warnings.push(harmlessWarning('The path of the health check.'));
  return {
    path: isUnderBase ? take('path', checked?.slice(basePath.length)) : undefined,
    method: take('method', method),
    interval: take('interval', interval),
    timeout: take('timeout', timeout),
    expect: take('expect', String(status).padEnd(3, 'x')),
    body: take('body', body),
  };
}
