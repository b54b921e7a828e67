import { statSync } from 'node:fs';
import { messageOf, Refusal } from '../../core/errors.ts';
import { validate } from '../../core/model/kinds.ts';
import { EMPTY_STATE, type State, withEntries } from '../../core/model/state.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import { mapInSlices, yieldIfMany } from '../../core/slices.ts';
import { MIB } from '../../core/text/format.ts';
import { inWorkerIfLarge } from '../../core/worker.ts';
import { readInBackground } from './background.ts';
import { problemOf } from './connection.ts';
import { Database, SCHEMA_VERSION } from './database.ts';
import { type EntityRow, entityRows, entryOf, sqliteJournal } from './journal.ts';

/** Opening a database checks all of it in one call, which takes some 50 ms at this size. */
const LARGE_FILE = 8 * MIB;

/** Copies a database that is in use. Resolves to its schema version. */
export async function snapshot(from: string, to: string): Promise<number> {
  try {
    return (await readInBackground(from, 'VACUUM INTO ?', to)).version;
  } catch (cause) {
    throw new Error(`The database could not be copied: ${messageOf(cause)}`, { cause });
  }
}

/** Copies the running bot's database, also when its file lacks what is held in memory, is damaged or is gone. */
export async function snapshotOf(db: Database, to: string): Promise<number> {
  try {
    if (!db.writeProblem && !db.lostFile()) return await snapshot(db.path, to);
  } catch (error) {
    const problem = problemOf(error instanceof Error && error.cause);
    if (problem?.kind !== 'damaged') throw error;
    db.markDamaged(problem.reason);
  }
  await db.saveAs(to);
  return db.version;
}

/** Migrates an archive's copy of the database in place, and works on it. */
export function withSnapshot<Result>(path: string, work: (db: Database) => Result): Result {
  let db: Database | undefined;
  try {
    db = new Database(path);
    if (db.version === 0) throw new Error("it is not Gatehouse's");
    return work(db.migrate());
  } catch (error) {
    return refuseSnapshot(error);
  } finally {
    db?.close();
  }
}

function refuseSnapshot(error: unknown): never {
  throw error instanceof Refusal
    ? error
    : new Refusal('conflict', `The archive's database cannot be read: ${messageOf(error)}`);
}

export function entitiesInSnapshot(path: string): EntityRow[] {
  return withSnapshot(path, entityRows);
}

const readEntities = inWorkerIfLarge(import.meta.url, entitiesInSnapshot, (path) => statSync(path).size > LARGE_FILE);

/** `schemaVersion` is what the archive says of it. */
export async function stateOfSnapshot(path: string, schemaVersion = SCHEMA_VERSION): Promise<State> {
  if (schemaVersion > SCHEMA_VERSION) {
    throw new Refusal(
      'conflict',
      `The archive was written by a newer Gatehouse: its schema is ${schemaVersion}, and this version knows ${SCHEMA_VERSION}. Upgrade Gatehouse.`,
    );
  }
  try {
    const entries = await mapInSlices(await readEntities(path), entryOf);
    await yieldIfMany(entries.length);
    return validate(withEntries(EMPTY_STATE, entries));
  } catch (error) {
    return refuseSnapshot(error);
  }
}

/** Clears what was in flight when a snapshot was taken: old alerts must not be sent, nor old requests approved. */
export function clearPendingWork(db: Database): void {
  for (const table of ['outbox', 'approvals']) db.run(`DELETE FROM ${table}`);
  const journal = sqliteJournal(db);
  for (const node of [LOCAL_NODE, ...journal.state().node.keys()]) journal.on(node).endLoad();
}
