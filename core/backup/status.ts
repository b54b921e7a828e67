import type { PartStatus } from '../status.ts';
import { localTime, span } from '../text/format.ts';
import { type Backup, isGood } from './backups.ts';

export function backupStatus(
  backups: readonly Backup[],
  nextRun: number | undefined,
  failing: boolean,
  now: number,
): PartStatus {
  const newest = backups.find(isGood);
  const last = newest ? `The last was ${span(now - newest.at)} ago.` : 'None yet.';
  const next = nextRun === undefined ? 'The schedule is off.' : `The next is at ${localTime(nextRun)}.`;
  const state = failing ? 'down' : nextRun === undefined ? 'limited' : 'ok';
  return { name: failing ? 'Backups: the last scheduled run failed' : 'Backups', state, detail: `${last} ${next}` };
}
