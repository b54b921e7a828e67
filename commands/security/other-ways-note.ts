import { find, type State } from '../../core/model/state.ts';
import type { Reply } from '../../core/reply.ts';
import { otherWaysTo } from '../../core/security/other-ways.ts';
import { shortList } from '../../core/text/format.ts';

/** Warns that closing a path here does not close it everywhere. */
export function otherWaysNote(state: State, domain: string, path: string): Pick<Partial<Reply>, 'status' | 'text'> {
  const ways = shortList(otherWaysTo(state, find(state, 'host', domain), path));
  return ways ? { status: 'warning', text: `The same app is also served at ${ways}, which this does not cover.` } : {};
}
