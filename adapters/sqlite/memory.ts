import type { Memory } from '../../core/storage.ts';
import type { Database } from './database.ts';

export function sqliteMemory(db: Database): Memory {
  return {
    get: (key) => db.get<{ value: string }>('SELECT value FROM memory WHERE key = ?', key)?.value,
    set: (key, value) => void db.run('REPLACE INTO memory (key, value) VALUES (?, ?)', key, value),
    delete: (key) => void db.run('DELETE FROM memory WHERE key = ?', key),
  };
}
