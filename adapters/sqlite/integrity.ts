import { statSync } from 'node:fs';
import { type Clock, MINUTE } from '../../core/clock.ts';
import { messageOf } from '../../core/errors.ts';
import { MIB } from '../../core/text/format.ts';
import { readInBackground } from './background.ts';
import { problemOf } from './connection.ts';
import type { Database } from './database.ts';

const MIN_PERIOD = 5 * MINUTE;
/** A check reads the whole file, so a large one is checked less often. */
const BYTES_PER_MINUTE = 10 * MIB;

/** Looks for damage that no write has met, which would otherwise first show when the next start refuses the file. */
export async function checkIntegrity(db: Database): Promise<void> {
  if (db.lostFile() || db.writeProblem?.kind === 'damaged') return;
  try {
    const { value } = await readInBackground(db.path, 'PRAGMA quick_check(1)');
    if (value !== 'ok') db.markDamaged(String(value).replaceAll('\n', ' '));
  } catch (error) {
    if (problemOf(error)?.kind !== 'damaged') throw error;
    db.markDamaged(messageOf(error));
  }
}

/** A job that checks the file when that is due. Opening it counts as the first check. */
export function integrityJob(db: Database, clock: Clock): () => Promise<void> {
  let checkedAt = clock.now();
  return async () => {
    const size = statSync(db.path, { throwIfNoEntry: false })?.size ?? 0;
    if (Math.abs(clock.now() - checkedAt) < Math.max(MIN_PERIOD, (size / BYTES_PER_MINUTE) * MINUTE)) return;
    checkedAt = clock.now();
    await checkIntegrity(db);
  };
}
