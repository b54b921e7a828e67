import { statSync } from 'node:fs';
import { CorruptDatabase, Database } from '../adapters/sqlite/database.ts';
import type { ArchiveFile, Archives } from '../core/backup/archive.ts';
import { Refusal } from '../core/errors.ts';
import { fileStamp } from '../core/text/format.ts';

export class RestoreNeeded extends Refusal {
  constructor(
    path: string,
    readonly reason: string,
    good: string | undefined,
  ) {
    const advice = good
      ? 'Restore the newest good backup'
      : 'There is no good backup here. Restore a copy from elsewhere';
    super(
      'unavailable',
      `The database ${path} is corrupt (${reason}). It is untouched.\n${advice}, which keeps the corrupt file aside:\n  gatehouse restore --file ${shellWord(good ?? 'ARCHIVE')} --yes`,
    );
  }
}

/** Opens the database as it is. If it is corrupt, refuses with the command that replaces it. */
export async function openDatabase(path: string, archives: Archives): Promise<Database> {
  // SQLite takes a file that was cut to nothing for a new one. Beside a backup, it is not.
  if (statSync(path, { throwIfNoEntry: false })?.size === 0) {
    const good = await newestGoodArchive(archives);
    if (good) throw new RestoreNeeded(path, 'the file is empty', good);
  }
  try {
    return new Database(path);
  } catch (error) {
    throw error instanceof CorruptDatabase
      ? new RestoreNeeded(path, error.message, await newestGoodArchive(archives))
      : error;
  }
}

async function newestGoodArchive(archives: Archives): Promise<string | undefined> {
  // Copying a folder resets its files' times, but not their names.
  const stamp = ({ name, modifiedAt }: ArchiveFile): string => /\d{8}-\d{6}/.exec(name)?.[0] ?? fileStamp(modifiedAt);
  for (const { name } of archives.list().sort((a, b) => stamp(b).localeCompare(stamp(a)))) {
    const path = archives.pathOf(name);
    if (await archives.open(path, false, () => true).catch(() => false)) return path;
  }
  return undefined;
}

function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
