import { distinct } from '../collections.ts';
import { hostsOfWildcard } from '../model/certificate-subjects.ts';
import type { Edit } from '../model/edits.ts';
import { enabledTargets } from '../model/group.ts';
import { groupsOf, hostFor, hostsOfGroup, namesOf } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import { gainedNodes, gainedSecrets, lostNodes, stateOn } from '../model/placement.ts';
import { allRoutes } from '../model/routes.ts';
import { type State, withEntries } from '../model/state.ts';
import { isSwitchedOn, SWITCH_WORDS, type SwitchName } from '../model/switch.ts';
import { fingerprintOf } from '../model/values/node-address.ts';
import { shortList } from '../text/format.ts';
import { bypasses } from './bypasses.ts';
import { isProtected, overriddenHeaders, overriddenRequests, weakerThan } from './host-protection.ts';
import type { EarlierVersions } from './journal.ts';
import { reroutedExceptions } from './path-protection.ts';

// Each risk is worded to stand alone in a preview, and before "needs the admin role".

const RISKS_SHOWN = 10;

/** All that a person should see before these edits are made. Protections come first. */
function risksOf(state: State, edits: readonly Edit[]): string[] {
  const next = stateAfter(state, edits);
  return distinct([
    ...liftedProtections(state, edits),
    ...edits.flatMap((edit) => [...disruptions(edit, state, next)]),
  ]);
}

/** The risks as the lines of a preview, or nothing if there are none. */
export function describeRisks(state: State, edits: readonly Edit[]): string | undefined {
  const risks = risksOf(state, edits);
  const more = risks.length > RISKS_SHOWN ? [`…and ${risks.length - RISKS_SHOWN} more`] : [];
  const lines = [...risks.slice(0, RISKS_SHOWN).map((risk) => `• ${risk}`), ...more];
  return lines.length > 0 ? ['This means:', ...lines].join('\n') : undefined;
}

/** How the edits weaken a protection, which only an admin may do. `history` is called only where it matters. */
export function liftedProtections(
  state: State,
  edits: readonly Edit[],
  history: () => EarlierVersions = () => () => [],
): string[] {
  const next = stateAfter(state, edits);
  return [
    ...edits.flatMap((edit) => [...liftedBy(edit, state, next)]),
    ...bypasses(state, next, edits, history),
    ...spreadSecrets(state, next),
  ];
}

/** A new host is on every node, and would carry there what a host that is kept off one relies on. */
function spreadSecrets(state: State, next: State): string[] {
  return [...state.node.keys()]
    .filter((node) => next.node.has(node))
    .flatMap((node) => gainedSecrets(state, next, node).map((secret) => `Sending ${secret} to ${node}`));
}

function stateAfter(state: State, edits: readonly Edit[]): State {
  return withEntries(
    state,
    edits.map(({ kind, key, after }) => ({ kind, key, value: after })),
  );
}

function* liftedBy({ kind, key, before, after }: Edit, state: State, next: State): Generator<string> {
  if (kind === 'host') yield* liftedFromHost(before, after, state);
  if (kind === 'host' && before && after) yield* liftedByMove(before, after, next);
  if (kind === 'switch' && !isSwitchedOn(next, key as SwitchName))
    yield `${isSwitchedOn(state, key as SwitchName) ? 'Turning' : 'Keeping'} ${key === 'all' ? 'every protection' : SWITCH_WORDS[key as SwitchName]} off`;
  // A proxy that is no longer trusted lends its own address to every visitor, so fewer is no safer than more.
  if (kind === 'setting' && key === 'trusted_proxies') yield "Changing who is believed about a visitor's address";
  if (kind === 'node' && after && after.host_key !== before?.host_key)
    yield `Sending secrets to ${key}, whose host key is ${fingerprintOf(after.host_key)}`;
  if (kind === 'login' && state.host.get(key)?.auth === 'basic')
    for (const { name } of after?.users ?? [])
      if (!before?.users.some((user) => user.name === name)) yield `Letting ${name} log in to ${key}`;
}

function* liftedFromHost(before: Host | undefined, after: Host | undefined, state: State): Generator<string> {
  if (before && isProtected(before))
    for (const name of droppedNames(before, after)) yield `Removing the protected name ${name}`;
  if (!after) return;
  if (before) yield* [...weakerThan(before, after), ...reroutedExceptions(before, after)];
  if (after.tls === 'off' && after.auth !== 'off' && before && before.tls !== 'off')
    yield `Turning TLS off under the login of ${after.domain}`;
  for (const name of namesOf(after)) {
    const current = hostFor(state, name);
    if (current && current.domain !== after.domain && isProtected(current))
      yield `Taking ${name} out from under the protection of ${current.domain}`;
  }
  for (const name of overriddenHeaders(before, after))
    yield `Deciding by a rule what ${after.domain} is told about its visitors in ${name}`;
  for (const name of overriddenRequests(before, after))
    yield `Telling ${after.domain} in ${name} of another path or method than its protections saw`;
}

/** The bot cannot tell a private node from a public one, so keeping a host off any of them counts as a protection. */
function* liftedByMove(before: Host, after: Host, next: State): Generator<string> {
  const gained = gainedNodes(before, after);
  if (gained) yield `Serving ${after.domain} on ${gained}`;
  for (const node of isProtected(before) ? lostNodes(next, before, after) : [])
    for (const name of namesOf(before)) {
      const wildcard = hostFor(stateOn(next, node), name);
      if (wildcard) yield `Letting ${wildcard.domain} answer for the protected name ${name} on ${node}`;
    }
}

/** What an operator may do, but nobody should do unawares. */
function* disruptions({ kind, key, before, after }: Edit, state: State, next: State): Generator<string> {
  if (kind === 'host' && before?.enabled) yield* disruptionsOfHost(before, after, next);
  if (kind === 'node' && before && !after)
    yield `Leaving ${key} to serve its last config, with no more changes or bans`;
  if (kind === 'wildcard' && before && after && before.tls !== after.tls && after.tls !== 'manual')
    for (const domain of hostsOfWildcard(next, key)) yield `Replacing the certificate that ${domain} is served with`;
  if (kind === 'login' && before?.users.length && after?.users.length === 0)
    yield `Leaving ${key} with nobody who can log in`;
  if (kind !== 'group' || !before || !after) return;
  const hosts = shortList(hostsOfGroup(next, key).flatMap(({ domain, enabled }) => (enabled ? domain : [])));
  if (hosts && hasTarget(state, key) && !hasTarget(next, key)) yield `Answering 503 for ${hosts}, with no target left`;
  if (hosts && before.verify_tls && !after.verify_tls)
    yield `No longer checking the certificates of the targets of ${hosts}`;
}

function* disruptionsOfHost(before: Host, after: Host | undefined, next: State): Generator<string> {
  const { domain } = before;
  for (const name of droppedNames(before, after)) yield `No longer serving ${name}`;
  if (!after) return;
  const left = shortList(lostNodes(next, before, after));
  if (left) yield `No longer serving ${domain} on ${left}`;
  if (!after.enabled) yield `Answering 503 for ${shortList(namesOf(after))}`;
  if (before.group && !after.group) yield `Redirecting ${domain} instead of serving it`;
  for (const { path } of allRoutes(before))
    if (!allRoutes(after).some((route) => route.path === path)) yield `Removing the route ${domain}${path}`;
  for (const group of groupsOf(after))
    if (!groupsOf(before).includes(group) && !hasTarget(next, group))
      yield `Sending requests for ${domain} to ${group}, which has no enabled target`;
  if (before.tls !== 'off' && after.tls === 'off') yield `No longer serving ${domain} over HTTPS`;
  else if (before.hsts && !after.hsts) yield `No longer telling browsers to use only HTTPS for ${domain}`;
}

function droppedNames(before: Host, after: Host | undefined): string[] {
  const kept = after ? namesOf(after) : [];
  return namesOf(before).filter((name) => !kept.includes(name));
}

function hasTarget(state: State, group: string): boolean {
  return state.group.get(group)?.targets.some(({ enabled }) => enabled) ?? false;
}

/** Whether the edits remove something that serves traffic, which always needs approval. */
export function removesTraffic(state: State, edits: readonly Edit[]): boolean {
  return edits.some(({ kind, key, before, after }) => {
    if (!before) return false;
    if (kind === 'certificate' || kind === 'wildcard') return !after;
    if (kind === 'host')
      return !after || before.routes.some(({ path }) => !after.routes.some((route) => route.path === path));
    if (kind !== 'group' || hostsOfGroup(state, key).length === 0) return false;
    return enabledTargets(before).some(({ address }) => !after?.targets.some((target) => target.address === address));
  });
}
