import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { keptFilesIn } from '../../adapters/archive/kept-files.ts';
import { sqliteAudit } from '../../adapters/sqlite/access.ts';
import { Database } from '../../adapters/sqlite/database.ts';
import { sqliteJournal } from '../../adapters/sqlite/journal.ts';
import { sqliteKeyValues } from '../../adapters/sqlite/key-values.ts';
import { lockDirectory } from '../../adapters/sqlite/lock.ts';
import { replaceDatabase } from '../../adapters/sqlite/replace.ts';
import { clearPendingWork, withSnapshot } from '../../adapters/sqlite/snapshots.ts';
import { lackingNodes } from '../../core/backup/archive.ts';
import { describeLacks, whyLocalFilesStay } from '../../core/backup/messages.ts';
import { saveNodeWork } from '../../core/backup/node-restores.ts';
import { finishInterruptedRestore, RESTORE_PROGRESS, type RestoreProgress } from '../../core/backup/restores.ts';
import { Refusal } from '../../core/errors.ts';
import { diff, type Edit } from '../../core/model/edits.ts';
import { withoutUnreadableSecrets } from '../../core/model/sealed.ts';
import type { CaddyStorage } from '../../core/nodes/storage.ts';
import { count, fileStamp, localTime, shortList } from '../../core/text/format.ts';
import { Vault } from '../../core/vault.ts';
import { readBuildInfo } from '../build-info.ts';
import { loadConfig } from '../config/load.ts';
import { dataPaths } from '../data-paths.ts';
import { findMasterKey } from '../master-key.ts';
import { archiveFolder, localStorage } from '../wiring/archives.ts';

export interface RestoreFlags {
  file: string;
  yes?: boolean;
  withoutSecrets?: boolean;
}

/** `gatehouse restore`: rebuilds everything from an archive, users included, with no bot running. */
export async function restore({ file, yes, withoutSecrets }: RestoreFlags): Promise<number> {
  const config = loadConfig();
  if (config.TZ) process.env.TZ = config.TZ;
  const paths = dataPaths(config.GATEHOUSE_DATA_DIR);
  mkdirSync(paths.run, { recursive: true, mode: 0o700 });
  const unlock = lockDirectory(paths.root);
  const key = findMasterKey(config.GATEHOUSE_MASTER_KEY, paths.masterKey);
  const vault = key && new Vault(key);
  const caddyFiles = localStorage(config, paths);
  const say = (line: string): boolean => process.stdout.write(`${line}\n`);

  return archiveFolder(config, paths, readBuildInfo(), vault)
    .open(file, true, async (archive) => {
      const { metadata, state, certificates, database, caddyDirectory } = archive;
      say(
        `Verified: from ${localTime(Date.parse(metadata.created_at))}, with ${count(state.host.size, 'host')} and ${count(certificates, 'certificate')}.`,
      );
      const lacks = describeLacks(lackingNodes(archive));
      if (lacks) say(lacks);
      const readable = withoutUnreadableSecrets(state, vault);
      if (readable.lost.length > 0 && !withoutSecrets) throw wrongKeyRefusal(readable.lost, paths.masterKey);
      if (!yes)
        throw new Refusal(
          'conflict',
          `Nothing changed. Add --yes to replace everything in ${paths.root} with it, users included.`,
        );
      if (metadata.master_key_fingerprint !== vault?.fingerprint)
        say('It was made under a different master key. Encrypted copies sent earlier still need that one.');

      const forNodes = await keptFilesIn(paths.restoring).add(archive);
      withSnapshot(database, (db) => prepare(db, basename(file), diff(state, readable.state), forNodes));
      const aside = unusedName(paths.database, Date.now());
      // Should this die before the database is replaced, the next start rolls Caddy's files back.
      await recordRestoreStart(paths.database, basename(file), caddyFiles);
      try {
        await caddyFiles?.install(caddyDirectory);
      } catch (error) {
        await caddyFiles?.rollBack();
        throw error;
      }
      // It may leave open what the archive protects.
      rmSync(paths.lastGoodConfig, { force: true });
      replaceDatabase(paths.database, database, aside);
      await caddyFiles?.keep();

      const leftOut = !caddyFiles && whyLocalFilesStay(archive, config.GATEHOUSE_LOCAL_NODE);
      if (leftOut) say(`Caddy's certificates were left out: ${leftOut}.`);
      const waiting = Object.keys(forNodes);
      if (waiting.length > 0) say(`The certificates of ${shortList(waiting, 50)} follow when Gatehouse reaches them.`);
      if (existsSync(aside)) say(`The database that was here is kept as ${aside}`);
      say('Restored. Start Gatehouse to serve it.');
      return 0;
    })
    .finally(unlock);
}

function unusedName(database: string, time: number): string {
  const name = `${database}.replaced-${fileStamp(time)}`;
  return existsSync(name) ? unusedName(database, time + 1000) : name;
}

/** Ends any earlier restore as a start would, and records this one in the database that is here, if it works. */
async function recordRestoreStart(path: string, name: string, caddyFiles: CaddyStorage | undefined): Promise<void> {
  const db = openIfUsable(path);
  if (!db) return caddyFiles?.rollBack();
  try {
    const kv = sqliteKeyValues(db);
    await finishInterruptedRestore(kv, caddyFiles);
    kv.set(RESTORE_PROGRESS, JSON.stringify({ name, committed: false } satisfies RestoreProgress));
  } finally {
    db.close();
  }
}

function openIfUsable(path: string): Database | undefined {
  try {
    const db = existsSync(path) ? new Database(path) : undefined;
    if (db && db.version > 0) return db;
    db?.close();
  } catch {
    // It is corrupt or too new, which is why it is being replaced.
  }
  return undefined;
}

function prepare(db: Database, name: string, lostSecrets: Edit[], forNodes: Record<string, string>): void {
  const [at, command] = [Date.now(), `gatehouse restore --file ${name}`];
  clearPendingWork(db);
  if (lostSecrets.length > 0)
    sqliteJournal(db).commit({ at, command, by: 'shell', role: 'admin', edits: lostSecrets }, []);
  sqliteKeyValues(db).set(RESTORE_PROGRESS, JSON.stringify({ name, committed: true } satisfies RestoreProgress));
  saveNodeWork(sqliteKeyValues(db), { name, install: forNodes, end: {} });
  sqliteAudit(db).add({
    at,
    command,
    user: 'shell',
    name: 'shell',
    place: 'shell',
    stranger: false,
    result: 'done',
    detail: 'Restored everything',
  });
}

function wrongKeyRefusal(lost: readonly string[], keyFile: string): Refusal {
  return new Refusal(
    'conflict',
    `Nothing changed. The archive was made under a different master key, so these secrets would be unreadable: ${shortList(lost, 50)}.\nPut the old key in GATEHOUSE_MASTER_KEY or ${keyFile}, or add --without-secrets to go on without them.`,
  );
}
