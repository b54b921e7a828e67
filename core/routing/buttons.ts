import { distinct } from '../collections.ts';
import type { Edit } from '../model/edits.ts';
import { hostsOfGroup } from '../model/host-lookup.ts';
import { KINDS } from '../model/kinds.ts';
import type { State } from '../model/state.ts';
import type { Button } from '../reply.ts';

const MAX_HOST_BUTTONS = 3;

/** Leads to the card of each of these hosts, or to the list if they are many. */
export function hostButtons(domains: readonly string[]): Button[] {
  const named = distinct(domains);
  if (named.length > MAX_HOST_BUTTONS) return [{ label: 'Hosts', command: 'host list' }];
  return named.map((domain) => ({ label: `Open ${domain}`, command: 'host show', args: { domain } }));
}

export function groupButton(name: string): Button {
  return { label: 'Targets', command: 'group show', args: { name } };
}

/** The hosts of this state that an edit concerns. */
export function hostsEditedBy(state: State, { kind, key }: Pick<Edit, 'kind' | 'key'>): string[] {
  if (kind === 'group') return hostsOfGroup(state, key).map(({ domain }) => domain);
  return (kind === 'host' || KINDS[kind].belongsToHost) && state.host.has(key) ? [key] : [];
}
