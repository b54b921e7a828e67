import { mkdirSync, rmSync } from 'node:fs';
import { sweep } from '../../adapters/files/sweep.ts';
import { uploadsIn } from '../../adapters/files/uploads.ts';
import { lockDirectory } from '../../adapters/sqlite/lock.ts';
import { sqliteMemory } from '../../adapters/sqlite/memory.ts';
import { prune } from '../../adapters/sqlite/prune.ts';
import { APPROVAL_LIFETIME } from '../../core/access/approvals.ts';
import type { Archives } from '../../core/backup/archive.ts';
import { HOUR, MINUTE } from '../../core/clock.ts';
import { Vault } from '../../core/vault.ts';
import { layoutOf } from '../layout.ts';
import { findMasterKey, makeMasterKey } from '../master-key.ts';
import { openDatabase } from '../open-database.ts';
import type { Service } from '../service.ts';
import type { Teardown } from '../teardown.ts';
import { upgrade } from '../upgrade.ts';
import { archiveFolder } from './archives.ts';
import type { Basics, Surroundings } from './basics.ts';

/** Claims the data directory, and opens what is in it. */
export async function openStorage(
  surroundings: Surroundings,
  teardown: Teardown,
): Promise<{ basics: Basics; archives: Archives }> {
  const { config, build, redactor, clock, log } = surroundings;
  const layout = layoutOf(config.GATEHOUSE_DATA_DIR);
  mkdirSync(layout.run, { recursive: true, mode: 0o700 });
  teardown.add(lockDirectory(layout.root));
  rmSync(layout.scratch, { recursive: true, force: true });

  const vault = new Vault(
    findMasterKey(config.GATEHOUSE_MASTER_KEY, layout.masterKey) ?? makeMasterKey(layout.masterKey, log),
  );
  redactor.add(vault.passphrase);
  const archives = archiveFolder(config, layout, build, vault);
  const db = await openDatabase(layout.database, archives);
  teardown.add(() => db.close());
  await upgrade(db, archives, build, clock, log);
  return {
    archives,
    basics: { ...surroundings, layout, db, vault, uploads: uploadsIn(layout.uploads), memory: sqliteMemory(db) },
  };
}

export function housekeeping({ db, layout, clock }: Basics): Service {
  return {
    start(jobs) {
      void jobs.every(HOUR, 'prune the database', () => prune(db, clock.now()));
      void jobs.every(MINUTE, 'remove old uploads', () => sweep(layout.uploads, clock.now() - 2 * APPROVAL_LIFETIME));
    },
  };
}
