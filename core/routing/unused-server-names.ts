import type { Edit } from '../model/edits.ts';
import { type Group, speaksWithoutTls } from '../model/group.ts';
import { shortList } from '../text/format.ts';

function hasUnusedServerName(group: Group | undefined): boolean {
  return group !== undefined && group.sni !== '' && speaksWithoutTls(group);
}

/** A stored file has to apply, and a target may move to plain HTTP, so these are told rather than refused. */
export function unusedServerNameWarning(edits: readonly Edit[]): string | undefined {
  const groups = edits.flatMap(({ kind, key, before, after }) =>
    kind === 'group' && hasUnusedServerName(after) && !(hasUnusedServerName(before) && before?.sni === after?.sni)
      ? key
      : [],
  );
  return groups.length > 0
    ? `The server name (SNI) of ${shortList(groups)} is not sent, since only HTTPS targets are asked for one.`
    : undefined;
}
