import { memoize } from '../collections.ts';
import { Refusal } from '../errors.ts';
import type { Row } from '../reply.ts';
import { certificateKind } from './certificate.ts';
import { dnsKind } from './dns.ts';
import type { Edit } from './edits.ts';
import { groupKind } from './group.ts';
import { hostKind } from './host.ts';
import type { KindDefinition, Problem } from './kind-definition.ts';
import { loginKind } from './login.ts';
import { nodeKind } from './node.ts';
import { settingKind } from './setting.ts';
import { sshKeyKind } from './ssh-key.ts';
import { type Entity, KIND_NAMES, type Kind, type State, withEntries } from './state.ts';
import { switchKind } from './switch.ts';
import { wildcardKind } from './wildcard.ts';
import { windowKind } from './window.ts';

/** In the order of their sections in the YAML file. */
export const KINDS: { readonly [K in Kind]: KindDefinition<K> } = {
  wildcard: wildcardKind,
  host: hostKind,
  group: groupKind,
  window: windowKind,
  switch: switchKind,
  setting: settingKind,
  dns: dnsKind,
  certificate: certificateKind,
  login: loginKind,
  ssh_key: sshKeyKind,
  node: nodeKind,
};

/** Checks a stored entity, and fills in the fields that it predates. */
export function parseEntity<K extends Kind>(kind: K, stored: unknown): Entity<K> {
  return KINDS[kind].schema.parse(stored);
}

/** A state without problems renders to a config that Caddy takes. */
export const problemsOf = memoize((state: State): readonly (Problem & { kind: Kind })[] =>
  KIND_NAMES.flatMap((kind) => Array.from(KINDS[kind].problems(state), (problem) => ({ ...problem, kind }))),
);

export function validate(state: State): State {
  const messages = problemsOf(state).map(({ message }) => message);
  if (messages.length > 0) throw new Refusal('conflict', messages.slice(0, 10).join('\n'));
  return state;
}

export function reachesCaddy({ kind, key }: Edit): boolean {
  return KINDS[kind].reachesCaddy(key);
}

/** One row for each edit: removals first, then changes, then additions. */
export function describeEdits(edits: readonly Edit[]): Row[] {
  const rank = ({ before, after }: Edit): number => (!after ? 0 : before ? 1 : 2);
  return edits.toSorted((a, b) => rank(a) - rank(b)).map(describeEdit);
}

function describeEdit<K extends Kind>(edit: Edit<K>): Row {
  return KINDS[edit.kind].describe(edit);
}

/** Removes these hosts, with the entities that belong to them, such as passwords and certificates that are not shared. */
export function dropHosts(state: State, domains: readonly string[]): State {
  const kinds = KIND_NAMES.filter((kind) => kind === 'host' || KINDS[kind].belongsToHost);
  const entries = kinds.flatMap((kind) => domains.map((key) => ({ kind, key, value: undefined })));
  return withEntries(
    state,
    entries.filter(({ kind, key }) => kind !== 'certificate' || state.wildcard.get(key)?.tls !== 'manual'),
  );
}
