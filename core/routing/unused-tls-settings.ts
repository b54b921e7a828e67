import type { Edit } from '../model/edits.ts';
import { type Group, speaksWithoutTls } from '../model/group.ts';
import { sentences, shortList } from '../text/format.ts';

/** A stored file has to apply, and a target may move to plain HTTP, so these are told rather than refused. */
export function unusedTlsWarning(edits: readonly Edit[]): string | undefined {
  const named = newlyUnused(edits, ({ sni }) => sni);
  const unverified = newlyUnused(edits, ({ verify_tls }) => !verify_tls);
  return sentences(
    named && `The server name (SNI) of ${named} is not sent, since only HTTPS targets are asked for one.`,
    unverified && `Not verifying certificates has no effect in ${unverified}, since only HTTPS targets have one.`,
  );
}

/** Lists the groups that come to have a setting which only HTTPS uses. `settingOf` is falsy for the default. */
function newlyUnused(edits: readonly Edit[], settingOf: (group: Group) => string | boolean): string {
  const unusedIn = (group: Group | undefined): string | boolean =>
    group !== undefined && speaksWithoutTls(group) && settingOf(group);
  return shortList(
    edits.flatMap(({ kind, key, before, after }) =>
      kind === 'group' && unusedIn(after) && unusedIn(after) !== unusedIn(before) ? key : [],
    ),
  );
}
