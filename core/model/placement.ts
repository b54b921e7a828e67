import { isDeepStrictEqual } from 'node:util';
import { memoize } from '../collections.ts';
import { shortList } from '../text/format.ts';
import { wildcardCovering } from './certificate-subjects.ts';
import { diff, type Edit, revert } from './edits.ts';
import { groupsOf, namesOf } from './host-lookup.ts';
import type { Host } from './host-schema.ts';
import { EMPTY_STATE, type State } from './state.ts';
import { LOCAL_NODE } from './values/node-address.ts';

export function isOn({ nodes }: Pick<Host, 'nodes'>, node: string): boolean {
  return nodes.length === 0 || nodes.includes(node);
}

/** A host as scripts get it. One that is on every node has no `nodes`, so those with one Caddy never hear of them. */
export function publicHost({ nodes, ...host }: Host): object {
  return nodes.length > 0 ? { ...host, nodes } : host;
}

/** The nodes that a host gains, in words, or nothing. Being on all takes in those that join later. */
export function gainedNodes(before: Host, after: Host): string {
  if (after.nodes.length === 0) return before.nodes.length > 0 ? 'every node' : '';
  return shortList(after.nodes.filter((node) => !isOn(before, node)));
}

/** The nodes that remain, and that a host leaves. */
export function lostNodes(next: State, before: Host, after: Host): string[] {
  return [LOCAL_NODE, ...next.node.keys()].filter((node) => isOn(before, node) && !isOn(after, node));
}

/** The shared secrets, in words, that hosts elsewhere rely on and that a node would be sent for the first time. */
export function gainedSecrets(previous: State, next: State, node: string): string[] {
  const [here, anywhere] = [stateOn(previous, node).host, previous.host];
  if (here === anywhere) return [];
  const [had, elsewhere, gets] = [
    usedBy(previous, here),
    usedBy(previous, anywhere),
    usedBy(next, stateOn(next, node).host),
  ];
  const gained = (kind: keyof Used): string[] =>
    [...gets[kind]].filter((key) => key && elsewhere[kind].has(key) && !had[kind].has(key));
  return [
    ...gained('dns').map((provider) => `the DNS credentials for ${provider}`),
    ...gained('wildcard').flatMap((name) =>
      next.wildcard.get(name)?.tls === 'manual' ? `the private key of ${name}` : [],
    ),
  ];
}

/**
 * The part of the state that a node serves: its hosts and what they use, and so no other host's secrets. What no host
 * uses yet stays with the local node. The same state gives the same object, so what is derived from it can be cached.
 */
export function stateOn(state: State, node: string): State {
  const parts = partsOf(state);
  const part = parts.get(node) ?? partOn(state, node);
  parts.set(node, part);
  return part;
}

/**
 * A change as one node sees it: a host that moves there is added, and one that only gains another node is not edited.
 * Given `all` the edits, a node that serves everything needs no second comparison.
 */
export function editsOn(previous: State, next: State, node: string, all?: readonly Edit[]): Edit[] {
  const [from, to] = [stateOn(previous, node), stateOn(next, node)];
  const edits = all && from === previous && to === next ? all : diff(from, to);
  return edits.filter(
    ({ kind, before, after }) =>
      kind !== 'node' &&
      !(kind === 'host' && before && after && isDeepStrictEqual({ ...before, nodes: after.nodes }, after)),
  );
}

/** Takes edits back for a node. A host that has moved away from it is not put back, since it would bring its present secrets. */
export function revertOn(state: State, edits: readonly Edit[], node: string): State {
  const here = stateOn(state, node).host;
  const movedAway = new Set(
    edits.flatMap(({ kind, key, after }) =>
      kind === 'host' && after && !here.has(key) && !isOn(after, node) ? key : [],
    ),
  );
  return revert(
    state,
    edits.filter(({ kind, key }) => kind !== 'host' || !movedAway.has(key)),
  );
}

const partsOf = memoize((_state: State) => new Map<string, State>());

function partOn(state: State, node: string): State {
  const host = only(state.host, (_domain, host) => isOn(host, node));
  if (node === LOCAL_NODE && host === state.host) return state;
  const here = usedBy(state, host);
  const anywhere = node === LOCAL_NODE ? usedBy(state, state.host) : undefined;
  const used = (kind: keyof Used) => (key: string) => here[kind].has(key) || anywhere?.[kind].has(key) === false;
  const wildcard = only(state.wildcard, used('wildcard'));
  const providers = new Set([...wildcard.values()].map(({ provider }) => provider));
  return {
    host,
    group: only(state.group, used('group')),
    wildcard,
    dns: only(state.dns, (name) => providers.has(name) || used('dns')(name)),
    certificate: only(state.certificate, (domain) => host.has(domain) || wildcard.has(domain)),
    login: only(state.login, (domain) => host.has(domain)),
    switch: state.switch,
    window: state.window,
    setting: state.setting,
    node: EMPTY_STATE.node,
    ssh_key: EMPTY_STATE.ssh_key,
  };
}

type Used = Record<'group' | 'wildcard' | 'dns', ReadonlySet<string>>;

function usedBy(state: State, hosts: State['host']): Used {
  const all = [...hosts.values()];
  const wildcard = new Set(all.flatMap((host) => namesOf(host).flatMap((name) => wildcardsOf(state, host, name))));
  const providers = [...all, ...[...wildcard].flatMap((name) => state.wildcard.get(name) ?? [])];
  return { group: new Set(all.flatMap(groupsOf)), wildcard, dns: new Set(providers.map(({ provider }) => provider)) };
}

/** A host that has a shared wildcard's very name is served with that certificate too. */
function wildcardsOf(state: State, { tls }: Host, name: string): string[] {
  const shared = tls === 'wildcard' ? wildcardCovering(state, name) : undefined;
  return tls === 'off' ? [] : [name, ...(shared ? [shared.domain] : [])];
}

/** The same map if all of it is kept. */
function only<Value>(
  map: ReadonlyMap<string, Value>,
  keep: (key: string, value: Value) => boolean,
): ReadonlyMap<string, Value> {
  for (const [key, value] of map) if (!keep(key, value)) return new Map([...map].filter((entry) => keep(...entry)));
  return map;
}
