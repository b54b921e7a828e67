import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { codeOf, Refusal } from '../../core/errors.ts';

/** Claims a data directory until released. It is the system's own file lock, so a killed process leaves none behind. */
export function lockDirectory(directory: string): () => void {
  const lock = new Sqlite(join(directory, 'gatehouse.lock'), { timeout: 0 });
  try {
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
  } catch (error) {
    lock.close();
    if (codeOf(error) !== 'SQLITE_BUSY') throw error;
    throw new Refusal(
      'conflict',
      `Another Gatehouse is already running on ${directory}. Stop it first, or talk to it with "gatehouse exec".`,
    );
  }
  return () => lock.close();
}
