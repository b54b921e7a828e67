import { hostsOfWildcard } from '../model/certificate-subjects.ts';
import type { Edit } from '../model/edits.ts';
import { groupsOf } from '../model/host-lookup.ts';
import { describeEdits, KINDS } from '../model/kinds.ts';
import type { State } from '../model/state.ts';
import { count } from '../text/format.ts';
import type { Change } from './journal.ts';

/** What a change did, in one line. A node comes before its hosts, and a host before its group and its secrets. */
export function summarise({ edits, undoes, restore }: Change): string {
  if (undoes !== undefined) return `Undo #${undoes}`;
  if (restore) return 'Restore a backup';
  const ofKinds = ['node', 'host'].map((first) => edits.filter(({ kind }) => kind === first));
  const main = ofKinds.find(({ length }) => length > 0) ?? edits;
  const [first] = describeEdits(main.slice(0, 1));
  return `${first?.text ?? 'Nothing'}${main.length > 1 ? `, and ${count(main.length - 1, 'more change')}` : ''}`;
}

/** The edits that bear on a host: of itself, of what belongs to it, of its windows and wildcard, and of its groups, past or present. */
export function editsOfHost({ edits }: Change, domain: string, state: State): Edit[] {
  const versions = edits.flatMap((edit) =>
    edit.kind === 'host' && edit.key === domain ? [edit.before, edit.after] : [],
  );
  const groups = [state.host.get(domain), ...versions].flatMap((host) => (host ? groupsOf(host) : []));
  return edits.filter((edit) => {
    if (edit.kind === 'group') return groups.includes(edit.key);
    if ((edit.kind === 'wildcard' || edit.kind === 'certificate') && hostsOfWildcard(state, edit.key).includes(domain))
      return true;
    if (edit.kind === 'window') return (edit.after ?? edit.before)?.subject === domain;
    return (edit.kind === 'host' || KINDS[edit.kind].belongsToHost) && edit.key === domain;
  });
}
