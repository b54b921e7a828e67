import { mkdirSync, rmSync } from 'node:fs';
import { removeOlderThan } from '../../adapters/files/cleanup.ts';
import { SpaceReserve } from '../../adapters/files/disk.ts';
import { uploadsIn } from '../../adapters/files/uploads.ts';
import { recordProcess } from '../../adapters/process/pid-file.ts';
import { integrityJob } from '../../adapters/sqlite/integrity.ts';
import { sqliteJournal } from '../../adapters/sqlite/journal.ts';
import { sqliteKeyValues } from '../../adapters/sqlite/key-values.ts';
import { lockDirectory } from '../../adapters/sqlite/lock.ts';
import { prune } from '../../adapters/sqlite/prune.ts';
import { snapshotOf } from '../../adapters/sqlite/snapshots.ts';
import { APPROVAL_LIFETIME } from '../../core/access/approvals.ts';
import type { Archives } from '../../core/backup/archive.ts';
import { DnsCredentials } from '../../core/certificates/dns-credentials.ts';
import { HOUR, MINUTE } from '../../core/clock.ts';
import { Vault } from '../../core/vault.ts';
import { dataPaths } from '../data-paths.ts';
import { findMasterKey, makeMasterKey } from '../master-key.ts';
import { openDatabase } from '../open-database.ts';
import type { Teardown } from '../teardown.ts';
import { upgrade } from '../upgrade.ts';
import { archiveFolder } from './archives.ts';
import type { AppContext, ProcessContext, Service } from './context.ts';

/** Claims the data directory, and opens what is in it. */
export async function openStorage(
  context: ProcessContext,
  teardown: Teardown,
): Promise<{ app: AppContext; archives: Archives }> {
  const { config, build, redactor, clock, log } = context;
  const paths = dataPaths(config.GATEHOUSE_DATA_DIR);
  mkdirSync(paths.run, { recursive: true, mode: 0o700 });
  teardown.add(lockDirectory(paths.root));
  rmSync(paths.scratch, { recursive: true, force: true });
  const reserve = new SpaceReserve(paths.reserve);
  // The disk may be full, and a start needs a little room. It is set aside again when there is enough.
  reserve.release();
  // For `gatehouse stop`.
  recordProcess({ name: 'gatehouse', directory: paths.run }, process.pid, '', log);

  const vault = new Vault(
    findMasterKey(config.GATEHOUSE_MASTER_KEY, paths.masterKey) ?? makeMasterKey(paths.masterKey, log),
  );
  redactor.add(vault.passphrase);
  const archives: Archives = archiveFolder(config, paths, build, vault, (to) => snapshotOf(db, to));
  const db = await openDatabase(paths.database, archives);
  teardown.add(() => {
    if (db.writeProblem) reserve.release();
    db.close();
  });
  await upgrade(db, archives, build, clock, log);
  return {
    archives,
    app: {
      ...context,
      paths,
      db,
      vault,
      journal: sqliteJournal(db),
      dnsCredentials: new DnsCredentials(vault, redactor),
      uploads: uploadsIn(paths.uploads),
      kv: sqliteKeyValues(db),
    },
  };
}

export function housekeeping({ db, paths, clock }: AppContext): Service {
  return {
    start(jobs) {
      void jobs.every(HOUR, 'prune the database', () => prune(db, clock.now()));
      void jobs.every(MINUTE, 'check the database for damage', integrityJob(db, clock));
      void jobs.every(MINUTE, 'remove old uploads', () =>
        removeOlderThan(paths.uploads, clock.now() - 2 * APPROVAL_LIFETIME),
      );
    },
  };
}
