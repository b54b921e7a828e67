import type { BackupRecord, BackupStore } from '../../core/backup/backups.ts';
import type { Database } from './database.ts';

export function sqliteBackups(db: Database): BackupStore {
  return {
    all: () =>
      db.all<{ record: string }>('SELECT record FROM backups').map(({ record }) => JSON.parse(record) as BackupRecord),
    save: (record) =>
      void db.run('REPLACE INTO backups (name, record) VALUES (?, ?)', record.name, JSON.stringify(record)),
    remove: (name) => void db.run('DELETE FROM backups WHERE name = ?', name),
  };
}
