import { caddyRunsCheck, checkHostHeader, checkPath } from '../../../core/health/check.ts';
import { enabledTargets, type Group, type Target } from '../../../core/model/group.ts';
import type { State } from '../../../core/model/state.ts';
import { endpointOf } from '../../../core/model/values/address.ts';
import { isWildcard, sampleName } from '../../../core/model/values/domain.ts';
import type { RenderInput } from '../../../core/nodes/caddy-api.ts';
import { dialFilesOf, placeholderOf } from '../../../core/nodes/dial-files.ts';
import { targetsOutOfRotation } from '../../../core/nodes/rotation.ts';
import { serverNameFor } from '../../../core/nodes/server-name.ts';
import type { DetectedFeatures } from '../features.ts';
import { type Forwarding, forwardingFields, withinBasePath } from './forwarding.ts';
import { escapeRegExp, type Json } from './json.ts';
import { outagePage } from './pages.ts';
import { transportTo } from './transport.ts';

/** How long an open WebSocket outlives the config that it was opened under. */
const STREAM_LIFETIME = '24h';
const FAILS_TO_EJECT = 2;
const FAIL_DURATION = '5s';

/** The fields of a `reverse_proxy` that choose a target. */
interface Balancing {
  upstreams: { dial: string }[];
  load_balancing?: Json;
  health_checks?: { passive: { fail_duration: string; max_fails: number }; active?: Json };
}

export const UNAVAILABLE = outagePage(503);

/** Failures show in Caddy's pool, where the monitor looks for them, but never add up to an ejection. */
const COUNT_FAILS_ONLY = { passive: { fail_duration: FAIL_DURATION, max_fails: 2 ** 30 } };

export function proxyTo(group: Group, forwarding: Forwarding, input: RenderInput, features: DetectedFeatures): Json {
  const [first] = enabledTargets(group);
  if (!first) return UNAVAILABLE;
  const { host } = forwarding;
  const endpoint = endpointOf(first.address);
  const name = endpoint.scheme === 'https' ? serverNameFor(group, host, input.acceptedNames) : undefined;
  // Under a wildcard each request has its own name. A connection made for one must not serve another,
  // and Caddy's own check has no request to take a name from.
  const namedPerRequest = name !== undefined && isWildcard(name) && !caddyRunsCheck(group);
  const placeholders = placeholdersOf(group, input);
  const proxy = (balancing: Balancing): Json => {
    const handler = {
      handler: 'reverse_proxy',
      ...balancing,
      upstreams: balancing.upstreams.map(({ dial }) => ({ dial: placeholders.get(dial) ?? dial })),
      ...forwardingFields(group, endpoint, forwarding, features, [...placeholders.values()]),
      transport: transportTo({
        scheme: endpoint.scheme,
        verifyTls: group.verify_tls,
        keepAlive: !namedPerRequest && !balancing.upstreams.some(({ dial }) => input.withoutKeepAlive?.has(dial)),
        serverName: namedPerRequest ? '{http.request.host}' : name && sampleName(name),
        dialTimeout: group.dial_timeout,
        responseTimeout: group.response_timeout,
      }),
      stream_close_delay: features.has('stream_close_delay') ? STREAM_LIFETIME : undefined,
    };
    return host.max_body ? ignoreUploadFailures(handler) : handler;
  };
  return withinBasePath(endpoint, overTargets(group, proxy, input, features));
}

/** What stands for each target's `host:port`, in a group that is dialled through files. */
function placeholdersOf(group: Group, { dialing }: RenderInput): Map<string, string> {
  return new Map(
    dialing && [...dialFilesOf(group, dialing)].map(([dial, name]) => [dial, placeholderOf(dialing, name)]),
  );
}

function overTargets(
  group: Group,
  proxy: (balancing: Balancing) => Json,
  input: RenderInput,
  features: DetectedFeatures,
): Json {
  const targets = enabledTargets(group);
  // A lone target gets no health checks here: taking it out could only turn a working site into a 503.
  if (targets.length === 1) return proxy({ upstreams: targets.map(upstream) });

  const out = targetsOutOfRotation(group, input.outOfRotation);
  const inRotation = targets.filter((target) => !out.includes(target));
  const usual = proxy(
    inRotation.length === 1
      ? { upstreams: inRotation.map(upstream), health_checks: COUNT_FAILS_ONLY }
      : balanced(group, inRotation, input.state, features),
  );
  // Caddy's own check may take out any target, or all of them.
  const spare = caddyRunsCheck(group) ? targets : out;
  return spare.length > 0 ? withLastResort(usual, proxy(eachInTurn(spare))) : usual;
}

/**
 * Hands on a request that the usual proxy could send to nobody. Any other error is raised again, since that request may
 * have had its effect. The last resort's targets also stay in Caddy's pool this way.
 */
function withLastResort(usual: Json, lastResort: Json): Json {
  const unsent = { vars_regexp: { '{http.error.message}': { pattern: '^(dial tcp|no upstreams available)' } } };
  const raise = { handler: 'error', status_code: '{http.error.status_code}', error: '{http.error.message}' };
  return {
    handler: 'subroute',
    routes: [{ handle: [usual] }],
    errors: { routes: [{ match: [unsent], handle: [lastResort] }, { handle: [raise] }] },
  };
}

function eachInTurn(targets: Target[]): Balancing {
  return {
    upstreams: targets.map(upstream),
    load_balancing: { selection_policy: { policy: 'round_robin' }, retries: targets.length - 1 },
  };
}

/**
 * Caddy counts a body that it cut off as the target's failure, so a few oversized uploads would eject a whole group.
 * Those of unknown length get a copy of the proxy, which avoids failed targets but counts no failures.
 */
function ignoreUploadFailures(proxy: Json & Pick<Balancing, 'health_checks'>): Json {
  if (!proxy.health_checks) return proxy;
  const passive = { max_fails: proxy.health_checks.passive.max_fails };
  const uncounted = { ...proxy, health_checks: { ...proxy.health_checks, passive } };
  const unsized = { method: ['POST', 'PUT', 'PATCH'], not: [{ header: { 'Content-Length': ['*'] } }] };
  return { handler: 'subroute', routes: [{ match: [unsized], handle: [uncounted] }, { handle: [proxy] }] };
}

function upstream({ address }: Target): { dial: string } {
  return { dial: endpointOf(address).dial };
}

function balanced(group: Group, targets: Target[], state: State, features: DetectedFeatures): Balancing {
  const weights = targets.map((target) => target.weight);
  // When a target is down, Caddy's weighted policy gives those after it the wrong weights. That is harmless only in a pair.
  const native = targets.length === 2 && weights[0] !== weights[1] && features.has('weights');
  return {
    upstreams: (native ? targets : repeatedByWeight(targets)).map(upstream),
    load_balancing: {
      selection_policy: native ? { policy: 'weighted_round_robin', weights } : { policy: group.policy },
      // Enough to get past every other target, and one too few for a single bad request to eject them all.
      retries: FAILS_TO_EJECT * (targets.length - 1),
    },
    health_checks: {
      passive: { fail_duration: FAIL_DURATION, max_fails: FAILS_TO_EJECT },
      active: caddyRunsCheck(group) ? activeCheck(group, state) : undefined,
    },
  };
}

/** Under round robin, a target listed three times gets three shares. Its entries are spread out, so that a retry meets another. */
function repeatedByWeight(targets: Target[]): Target[] {
  const unit = targets.map(({ weight }) => weight).reduce(greatestCommonDivisor);
  const entries = targets.flatMap((target) => {
    const shares = target.weight / unit;
    return Array.from({ length: shares }, (_, share) => ({ target, position: (share + 0.5) / shares }));
  });
  return entries.sort((a, b) => a.position - b.position).map(({ target }) => target);
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

function activeCheck(group: Group, state: State): Json {
  const host = checkHostHeader(state, group);
  return {
    uri: checkPath(group),
    interval: group.interval,
    timeout: group.timeout,
    // Caddy writes the class 2xx as 2.
    expect_status: Number.parseInt(group.expect, 10),
    expect_body: group.body ? escapeRegExp(group.body) : undefined,
    max_size: 256 * 1024,
    headers: host && { Host: [host] },
  };
}
