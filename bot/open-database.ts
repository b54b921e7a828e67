import { CorruptDatabase, Database } from '../adapters/sqlite/database.ts';
import type { Archives } from '../core/backup/archive.ts';
import { Refusal } from '../core/errors.ts';

/** Opens the database as it is. If it is corrupt, refuses with the command that replaces it. */
export async function openDatabase(path: string, archives: Archives): Promise<Database> {
  try {
    return new Database(path);
  } catch (error) {
    if (!(error instanceof CorruptDatabase)) throw error;
    const good = await newestGoodArchive(archives);
    const advice = good ? 'Restore the newest good backup' : 'There is no good backup here. With a copy from elsewhere';
    throw new Refusal(
      'unavailable',
      `The database ${path} is corrupt (${error.message}). It is untouched.\n${advice}, which keeps the corrupt file aside:\n  gatehouse restore --file ${good ?? 'ARCHIVE'} --yes`,
    );
  }
}

async function newestGoodArchive(archives: Archives): Promise<string | undefined> {
  for (const { name } of archives.list().sort((a, b) => b.modifiedAt - a.modifiedAt)) {
    const path = archives.pathOf(name);
    if (await archives.open(path, false, () => true).catch(() => false)) return path;
  }
  return undefined;
}
