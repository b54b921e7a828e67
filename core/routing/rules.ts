import { memoize } from '../collections.ts';
import type { State } from '../state/state.ts';
import { count } from '../text/format.ts';
import { endpointOf } from './address.ts';
import { type Group, type Host, LIMITS } from './model.ts';
import { groupFor, groupsOf, hostFor } from './usage.ts';

export function* routingProblems(state: State): Generator<string> {
  if (state.host.size > LIMITS.hosts) yield `The limit is ${count(LIMITS.hosts, 'host')}.`;
  if (state.group.size > LIMITS.groups) yield `The limit is ${count(LIMITS.groups, 'group')}.`;
  const taken = new Map([...state.host.keys()].map((domain) => [domain, domain]));
  for (const host of state.host.values()) {
    yield* problemsOfHost(host);
    if (redirectsForEver(state, host)) yield `${host.domain} would redirect to itself for ever.`;
    for (const group of groupsOf(host))
      if (!state.group.has(group)) yield `${host.domain} needs the group ${group}, which would not exist.`;
    for (const alias of host.aliases) {
      if (taken.has(alias))
        yield `${host.domain} cannot have the alias ${alias}: that is already a name of ${taken.get(alias)}.`;
      taken.set(alias, host.domain);
    }
  }
  for (const group of state.group.values()) yield* problemsOfGroup(group);
}

const problemsOfHost = memoize((host: Host) => [...hostProblems(host)]);

function* hostProblems(host: Host): Generator<string> {
  const { domain, group, redirect, routes } = host;
  if (Boolean(group) === Boolean(redirect)) yield `${domain} needs a group or a redirect, and only one of them.`;
  if (new Set(routes.map(({ path }) => path.toLowerCase())).size < routes.length)
    yield `${domain} would have two routes for one path.`;
  if (redirect?.keep_path && /[?#]/.test(redirect.url))
    yield `${domain} cannot keep a visitor's path after a URL with ? or #. Add keep_path=off.`;
}

/** Browsers give up after about this many redirects. */
const MOST_HOPS = 20;

function redirectsForEver(state: State, start: Host): boolean {
  let host: Host | undefined = start;
  for (let hops = 0; host?.redirect && hops < MOST_HOPS; hops++) {
    const to: URL = new URL(host.redirect.url);
    host = hostFor(state, to.hostname);
    const arrives = to.port === '' && (host?.tls !== 'off' || to.protocol === 'http:');
    if (!arrives || groupFor(state, to.hostname, to.pathname)) return false;
    if (host?.domain === start.domain) return true;
  }
  return false;
}

const problemsOfGroup = memoize((group: Group) => [...groupProblems(group)]);

function* groupProblems({ name, targets, policy, method, body }: Group): Generator<string> {
  const endpoints = targets.map((target) => endpointOf(target.address));
  if (targets.length > LIMITS.targetsPerGroup)
    yield `A group holds at most ${count(LIMITS.targetsPerGroup, 'target')}.`;
  if (new Set(endpoints.map(({ https }) => https)).size > 1) {
    yield `${name} would mix HTTP and HTTPS targets, but Caddy speaks one of them to a whole group. Use two groups.`;
  } else if (new Set(endpoints.map(({ dial }) => dial)).size < targets.length) {
    yield `${name} would hold the same target twice.`;
  }
  if (policy !== 'round_robin' && targets.some((target) => target.weight !== 1)) {
    yield `Weights work only with the round_robin policy, and ${name} would use ${policy}.`;
  }
  if (method === 'HEAD' && body) yield `A HEAD check gets no body to search. Use method=GET for ${name}.`;
}
