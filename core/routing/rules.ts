import { memoize } from '../collections.ts';
import type { State } from '../state/state.ts';
import { count } from '../text/format.ts';
import { endpointOf } from './address.ts';
import { type Group, LIMITS } from './model.ts';

export function* routingProblems(state: State): Generator<string> {
  if (state.host.size > LIMITS.hosts) yield `The limit is ${count(LIMITS.hosts, 'host')}.`;
  if (state.group.size > LIMITS.groups) yield `The limit is ${count(LIMITS.groups, 'group')}.`;
  for (const host of state.host.values()) {
    if (!state.group.has(host.group)) yield `${host.domain} needs the group ${host.group}, which would not exist.`;
  }
  for (const group of state.group.values()) yield* problemsOfGroup(group);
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
